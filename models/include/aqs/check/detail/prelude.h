/* aqs::instrument puts this in front of each file. It shows the checker what the compilers' instrumentation hides. */
#pragma once
#pragma GCC system_header

#ifdef __cplusplus
extern "C" {
#endif
void* __aqs_memcpy(void* to, const void* from, __SIZE_TYPE__ size) __attribute__((nothrow));
void* __aqs_memset(void* to, int value, __SIZE_TYPE__ size) __attribute__((nothrow));
int __aqs_compare_exchange_weak(const volatile void* object, void* expected, const void* desired, __SIZE_TYPE__ size,
                                int success, int failure) __attribute__((nothrow));
#ifdef __cplusplus
}
#endif

/* Libraries hide from ThreadSanitizer what it gets wrong, such as fences. Here that would hide their faults. */
#define no_sanitize(...) unused
#define __no_sanitize__(...) __unused__
#define no_sanitize_thread unused
#define __no_sanitize_thread__ __unused__
#define disable_sanitizer_instrumentation unused

#ifndef __clang__

/* g++ expands these in place, with no call. */
#define __builtin_memcpy(...) __aqs_memcpy(__VA_ARGS__)
#define __builtin_memmove(...) __aqs_memcpy(__VA_ARGS__)
#define __builtin_memset(...) __aqs_memset(__VA_ARGS__)

#elif defined(__cplusplus)

/* clang reports a weak compare-and-swap as a strong one, which never fails for no reason. */
template <class Object, class Value, class Desired>
inline bool __aqs_compare_exchange(Object* object, Value* expected, Desired* desired, bool weak, int success,
                                   int failure) noexcept {
  if (weak) return __aqs_compare_exchange_weak(object, expected, desired, sizeof(Object), success, failure) != 0;
  return __atomic_compare_exchange(object, expected, const_cast<Value*>(desired), false, success, failure);
}

template <class Object, class Value, class Desired>
inline bool __aqs_compare_exchange_n(Object* object, Value* expected, Desired desired, bool weak, int success,
                                     int failure) noexcept {
  Value converted = desired;
  return __aqs_compare_exchange(object, expected, &converted, weak, success, failure);
}

#define __atomic_compare_exchange(...) ::__aqs_compare_exchange(__VA_ARGS__)
#define __atomic_compare_exchange_n(...) ::__aqs_compare_exchange_n(__VA_ARGS__)

#endif
