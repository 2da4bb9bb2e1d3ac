#include "known_calls.hpp"

#include <fnmatch.h>

#include <ranges>
#include <string>

namespace aqs::check::detail {
namespace {

constexpr std::string_view of_the_checker =
    "__tsan_* __wrap_* __aqs_* Annotate* __fentry__ _ZN3aqs5check6detail* _ZN3aqs5check9to_string* _Znw* _Zna* _Zdl* "
    "_Zda* __cxa_* __assert_fail atexit exit abort pthread_exit _ZSt29_Rb_tree_insert* _ZSt28_Rb_tree_rebalance* "
    "_ZSt18_Rb_tree_* _ZSt11_Hash_bytes* _ZNSo6sentry* _ZNSi6sentry* _ZNSt13basic_?streamIw*6sentryC* "
    "_ZSt16__ostream_insert* _ZNSt6thread6detach* _ZSt21__glibcxx_assert_fail* "
    "_ZNSt8__detail15_List_node_base* _ZNSt15__exception_ptr* _ZNSt13runtime_errorD[12]Ev _ZNSt11logic_errorD[12]Ev "
    "_ZNSt13runtime_erroraS* _ZNSt11logic_erroraS* _ZNSt6localeD[12]Ev _ZNSt6localeaS* _ZSt8to_charsPcS_[fde]*";

constexpr std::string_view with_a_model =
    "pthread_create pthread_join pthread_detach pthread_once pthread_mutex_init pthread_mutex_destroy "
    "pthread_mutex_lock pthread_mutex_trylock pthread_mutex_timedlock pthread_mutex_clocklock pthread_mutex_unlock "
    "pthread_rwlock_* pthread_cond_* pthread_barrier_* pthread_spin_* pthread_key_* pthread_getspecific "
    "pthread_setspecific sem_init sem_destroy sem_wait sem_trywait sem_timedwait sem_clockwait sem_post sem_getvalue "
    "syscall gettid sched_yield nanosleep clock_nanosleep usleep sleep clock_gettime gettimeofday time "
    "_ZNSt6chrono3_V2* _ZNSt6thread15_M_start* _ZNSt6thread4join* _ZNSt18condition_variable*";

constexpr std::string_view of_the_c_library =
    "__errno_location __ctype_* __stack_chk_fail __tls_get_addr _setjmp longjmp abs labs llabs div ldiv lldiv atoi "
    "atol atoll atof strtol strtoll strtoul strtoull strtof strtod strtold __isoc23_strto* bsearch qsort isalnum "
    "isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit tolower toupper ffs ffsl "
    "ffsll ldexp* frexp* modf* scalbn* copysign* htonl htons ntohl ntohs rand_r memcpy memmove memset memcmp memchr "
    "memrchr memmem wmemcmp wmemchr wmemcpy wmemmove wmemset strncpy bcmp strlen strnlen strcmp strncmp strcasecmp "
    "strncasecmp strchr strrchr strstr strncat strerror_r __xpg_strerror_r gmtime_r localtime_r strftime "
    "strspn strcspn strpbrk wcslen wcscmp strerror printf fprintf vprintf vfprintf snprintf vsnprintf puts fputs "
    "putchar putc fputc fwrite fflush perror getenv getpid sysconf getpagesize get_nprocs madvise pthread_self "
    "pthread_equal pthread_attr_* pthread_mutexattr_* pthread_rwlockattr_* pthread_condattr_* pthread_barrierattr_* "
    "pthread_setcancelstate pthread_setname_np sched_get_priority_*";

/// The rest of it computes, or calls a stand-in.
constexpr std::string_view not_of_the_cxx_library =
    "_ZNSt13basic_filebuf* _ZNSt14basic_ifstream* _ZNSt14basic_ofstream* _ZNSt13basic_fstream* _ZNSt12__basic_file* "
    "_ZNSt13random_device* _ZNSt10filesystem* _ZNSt8ios_base15sync_with_stdio* "
    "_ZNSt6locale6global* _ZNSt3pmr20set_default_resource* _ZNSt3pmr26synchronized_pool_resource*";

/// What the list above does not mean.
constexpr std::string_view only_about_paths =
    "_ZNSt10filesystem7__cxx114path* _ZNSt10filesystem7__cxx1110hash_value* "
    "_ZNSt10filesystem7__cxx1116filesystem_error*";

}  // namespace

bool is_among(std::string_view list, std::string_view name) {
  for (const auto word : std::views::split(list, ' ')) {
    const std::string_view pattern(word.begin(), word.end());
    if (name.starts_with(pattern.substr(0, pattern.find_first_of("*?["))) &&
        ::fnmatch(std::string(pattern).c_str(), std::string(name).c_str(), 0) == 0)
      return true;
  }
  return false;
}

callee kind_of_callee(std::string_view linkers_name, const loaded_module* home) {
  if (is_among(with_a_model, linkers_name)) return callee::modelled;
  // It allocates where the checker cannot take that back.
  if (linkers_name == "__cxa_demangle") return callee::unmodelled;
  if (is_among(of_the_checker, linkers_name)) return callee::harmless;
  if (linkers_name.starts_with("_ZN7testing8internal12AssertHelperC")) return callee::reports_to_googletest;
  if (home == nullptr) return callee::unmodelled;
  if (!home->is_of_the_system) return callee::to_be_read;
  if (home->path.find("libstdc++") != std::string::npos) {
    const bool is_refused = is_among(not_of_the_cxx_library, linkers_name) && !is_among(only_about_paths, linkers_name);
    return is_refused ? callee::unmodelled : callee::harmless;
  }
  if (home->path.find("libm.so") != std::string::npos || home->path.find("libgcc_s") != std::string::npos)
    return callee::harmless;
  return is_among(of_the_c_library, linkers_name) ? callee::harmless : callee::unmodelled;
}

}  // namespace aqs::check::detail
