// The model checker: aqs::check::explore, and the types that scenarios are written with.
#pragma once

#include <aqs/check/atomic.hpp>
#include <aqs/check/control.hpp>
#include <aqs/check/explore.hpp>
#include <aqs/check/generated.hpp>
#include <aqs/check/model.hpp>
#include <aqs/check/moment.hpp>
#include <aqs/check/options.hpp>
#include <aqs/check/platform.hpp>
#include <aqs/check/registry.hpp>
#include <aqs/check/result.hpp>
#include <aqs/check/specification.hpp>
#include <aqs/check/stop_token.hpp>
#include <aqs/check/var.hpp>
