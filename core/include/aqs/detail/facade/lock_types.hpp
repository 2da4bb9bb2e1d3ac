#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/fairness.hpp>
#include <type_traits>

namespace aqs {

template <detail::platform Platform, fairness Fairness>
class basic_mutex;
template <detail::platform Platform, fairness Fairness>
class basic_recursive_mutex;
template <detail::platform Platform, fairness Fairness>
class basic_shared_mutex;
template <detail::platform Platform, fairness Fairness>
class basic_recursive_shared_mutex;

namespace detail {

template <class T>
  requires std::is_object_v<T>
inline constexpr bool is_library_lock = false;
template <platform Platform, fairness Fairness>
inline constexpr bool is_library_lock<basic_mutex<Platform, Fairness>> = true;
template <platform Platform, fairness Fairness>
inline constexpr bool is_library_lock<basic_recursive_mutex<Platform, Fairness>> = true;
template <platform Platform, fairness Fairness>
inline constexpr bool is_library_lock<basic_shared_mutex<Platform, Fairness>> = true;
template <platform Platform, fairness Fairness>
inline constexpr bool is_library_lock<basic_recursive_shared_mutex<Platform, Fairness>> = true;

/// One of the four locks. A class that derives from one is not: it may have a lock() and unlock() of its own.
template <class T>
concept library_lock = is_library_lock<T>;

}  // namespace detail

}  // namespace aqs
