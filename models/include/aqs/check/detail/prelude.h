/* aqs::instrument puts this in front of each file. It shows the checker what the compilers' instrumentation hides. */
#pragma once
#pragma GCC system_header

#ifdef _GLIBCXX_DEBUG
#error "aqs::instrument cannot be used with _GLIBCXX_DEBUG, which changes the containers. _GLIBCXX_ASSERTIONS works."
#endif

#ifdef __cplusplus
extern "C" {
#endif
void* __aqs_memcpy(void* to, const void* from, __SIZE_TYPE__ size) __attribute__((nothrow));
void* __aqs_memset(void* to, int value, __SIZE_TYPE__ size) __attribute__((nothrow));
int __aqs_compare_exchange_weak(const volatile void* object, void* expected, const void* desired, __SIZE_TYPE__ size,
                                int success, int failure) __attribute__((nothrow));
void __aqs_sleep_if(const volatile void* object, const void* value, __SIZE_TYPE__ size) __attribute__((nothrow));
void __aqs_wake(const volatile void* object, int all) __attribute__((nothrow));
#ifdef __cplusplus
}
#endif

#if defined(__cplusplus) && __cplusplus >= 202002L

/* libstdc++'s waits on atomics share a table, which orders more and wakes more than the standard does. These have the
   signatures of its own functions, and a constraint that makes them the better match. */
namespace std {

template <typename _Tp, typename _ValFn>
  requires true
void __atomic_wait_address_v(const _Tp* __addr, _Tp __old, _ValFn __vfn) noexcept {
  for (_Tp __seen = __vfn(); __builtin_memcmp(&__seen, &__old, sizeof(_Tp)) == 0; __seen = __vfn())
    __aqs_sleep_if(__addr, &__old, sizeof(_Tp));
}

template <typename _Tp, typename _Pred>
  requires true
void __atomic_wait_address(const _Tp* __addr, _Pred __pred) noexcept {
  for (_Tp __seen; __atomic_load(__addr, &__seen, __ATOMIC_RELAXED), !__pred();)
    __aqs_sleep_if(__addr, &__seen, sizeof(_Tp));
}

template <typename _Tp>
  requires true
void __atomic_notify_address(const _Tp* __addr, bool __all) noexcept {
  __aqs_wake(__addr, __all);
}

} /* namespace std */

#endif

/* Libraries hide from ThreadSanitizer what it gets wrong, such as fences. Here that would hide their faults. */
#ifdef __clang__
#define no_sanitize(...) annotate("")
#define __no_sanitize__(...) __annotate__("")
#else
#define no_sanitize(...) unused
#define __no_sanitize__(...) __unused__
#endif
#define no_sanitize_thread unused
#define __no_sanitize_thread__ __unused__
#define disable_sanitizer_instrumentation unused

/* Or they give it other code than they ship. */
#undef __SANITIZE_THREAD__
#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wbuiltin-macro-redefined"
#undef __has_feature
#pragma clang diagnostic pop
#define __aqs_second(first, second, ...) second
#define __aqs_expand_to_second(...) __aqs_second(__VA_ARGS__)
#define __aqs_feature_thread_sanitizer ~, 0
#define __has_feature(name) __aqs_expand_to_second(__aqs_feature_##name, __has_extension(name), ~)
#endif

/* Without this, shared_ptr reads its two counts as one atomic. */
#define _GLIBCXX_TSAN 1

#ifndef __clang__

/* g++ expands these in place, with no call. */
#define __builtin_memcpy(...) __aqs_memcpy(__VA_ARGS__)
#define __builtin_memmove(...) __aqs_memcpy(__VA_ARGS__)
#define __builtin_memset(...) __aqs_memset(__VA_ARGS__)

#endif

/* clang reports a weak compare-and-swap as a strong one, which never fails for no reason. g++ does so for odd sizes. */
#ifdef __cplusplus

template <class Object, class Value, class Desired>
inline bool __aqs_compare_exchange(Object* object, Value* expected, Desired* desired, bool weak, int success,
                                   int failure) noexcept {
  if (weak) return __aqs_compare_exchange_weak(object, expected, desired, sizeof(Object), success, failure) != 0;
  return __atomic_compare_exchange(object, expected, const_cast<Value*>(desired), false, success, failure);
}

template <class Value>
struct __aqs_not_deduced {
  typedef Value type;
};

template <class Object, class Value>
inline bool __aqs_compare_exchange_n(Object* object, Value* expected, typename __aqs_not_deduced<Value>::type desired,
                                     bool weak, int success, int failure) noexcept {
  return __aqs_compare_exchange(object, expected, &desired, weak, success, failure);
}

#define __atomic_compare_exchange(...) __aqs_compare_exchange(__VA_ARGS__)
#ifdef __clang__
#define __atomic_compare_exchange_n(...) __aqs_compare_exchange_n(__VA_ARGS__)
#endif

#else

#define __aqs_compare_exchange_weak_n(object, expected, desired, success, failure)                               \
  __extension__({                                                                                                \
    __typeof__(*(expected)) __aqs_desired = (desired);                                                           \
    __aqs_compare_exchange_weak(object, expected, &__aqs_desired, sizeof(__aqs_desired), success, failure) != 0; \
  })

#define __c11_atomic_compare_exchange_weak(...) __aqs_compare_exchange_weak_n(__VA_ARGS__)
#define __atomic_compare_exchange_n(object, expected, desired, weak, success, failure) \
  ((weak) ? __aqs_compare_exchange_weak_n(object, expected, desired, success, failure) \
          : __atomic_compare_exchange_n(object, expected, desired, 0, success, failure))
#define __atomic_compare_exchange(object, expected, desired, weak, success, failure)                         \
  ((weak) ? __aqs_compare_exchange_weak(object, expected, desired, sizeof(*(object)), success, failure) != 0 \
          : __atomic_compare_exchange(object, expected, desired, 0, success, failure))

#endif
