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
struct fairness_of {};
template <platform Platform, fairness Fairness>
struct fairness_of<basic_mutex<Platform, Fairness>> : std::type_identity<Fairness> {};
template <platform Platform, fairness Fairness>
struct fairness_of<basic_recursive_mutex<Platform, Fairness>> : std::type_identity<Fairness> {};
template <platform Platform, fairness Fairness>
struct fairness_of<basic_shared_mutex<Platform, Fairness>> : std::type_identity<Fairness> {};
template <platform Platform, fairness Fairness>
struct fairness_of<basic_recursive_shared_mutex<Platform, Fairness>> : std::type_identity<Fairness> {};

/// One of the four locks. A class that derives from one is not: it may have a lock() and unlock() of its own.
template <class T>
concept library_lock = requires { typename fairness_of<T>::type; };

}  // namespace detail

}  // namespace aqs
