// Every primitive. Each also has a header of its own.
#pragma once

#include <aqs/barrier.hpp>
#include <aqs/condition.hpp>
#include <aqs/condition_variable.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/fairness.hpp>
#include <aqs/latch.hpp>
#include <aqs/mutex.hpp>
#include <aqs/once_flag.hpp>
#include <aqs/recursive_mutex.hpp>
#include <aqs/recursive_shared_mutex.hpp>
#include <aqs/semaphore.hpp>
#include <aqs/shared_mutex.hpp>
#include <aqs/synchronizer.hpp>
#include <aqs/wait_status.hpp>
#include <chrono>  // Programs may count on it.
