// The parts of Relacy that the checker is built from. Include this first, and from few files.
#pragma once

// A fortified longjmp refuses to switch stacks.
#undef _FORTIFY_SOURCE

// Relacy's own driver, context.hpp, cannot return to a saved state, and replaces operator new.
// Defining its guard keeps it out; machine.cpp takes its place. Without relacy.hpp, `new`,
// `assert`, `errno` and the memory orders keep their meaning.
#define RL_CONTEXT_HPP

// clang-format off
#include <relacy/base.hpp>
#include <relacy/thread_local_ctx.hpp>
#include <relacy/context_base.hpp>
#include <relacy/memory_order.hpp>
#include <relacy/thread.hpp>
#include <relacy/atomic.hpp>
#include <relacy/var.hpp>
#include <relacy/random_scheduler.hpp>
#include <relacy/full_search_scheduler.hpp>
#include <relacy/context_bound_scheduler.hpp>
// clang-format on
