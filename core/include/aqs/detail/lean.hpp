// Stands for <chrono> and <algorithm>, of which we need the clocks, min and max. In libstdc++ those two are slow to
// compile, and <mutex> brings just these parts.
#pragma once

#include <mutex>

#ifndef __GLIBCXX__
#include <algorithm>
#include <chrono>
#endif
