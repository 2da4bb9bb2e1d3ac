// Work that is put off until its thread has destroyed its thread-locals.
#pragma once

#include <dlfcn.h>
#include <pthread.h>

#include <concepts>
#include <cstdlib>
#include <utility>

namespace aqs::detail {

struct errand {
  void (*run_and_delete)(errand*) noexcept = nullptr;
  errand* earlier = nullptr;
};

/// Hidden, for the reason given in identity.hpp.
class [[gnu::visibility("hidden")]] thread_exit {
 public:
  /// Gives false if the system has no room for it. It is a template so that only those who call it stay loaded.
  template <std::derived_from<errand> Errand>
  [[nodiscard]] static bool add(Errand& added) noexcept {
    static_cast<void>(stays_loaded<Errand>);
    const key& own = the_key();
    if (!own.exists) return false;
    added.earlier = static_cast<errand*>(::pthread_getspecific(own.id));
    return ::pthread_setspecific(own.id, static_cast<errand*>(&added)) == 0;
  }

 private:
  /// The destructors of keys run after those of thread-locals, but not for a thread that calls exit().
  struct key {
    pthread_key_t id{};
    bool exists = ::pthread_key_create(&id, &run_all) == 0 && std::atexit(&run_own) == 0;
  };

  /// A thread may exit long after a dlclose, and then runs this shared object's code.
  static bool stay_loaded() noexcept {
#if defined(__PIC__) && !defined(__PIE__)
    Dl_info own{};
    if (::dladdr(reinterpret_cast<void*>(&run_own), &own) != 0)
      ::dlopen(own.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
#endif
    return true;
  }

  /// It is set when the shared object is loaded. The caller of add() holds a lock, and must not wait for the loader's:
  /// a plug-in's constructor may want the one while it has the other.
  template <std::derived_from<errand> Errand>
  [[gnu::visibility("hidden")]] static inline const bool stays_loaded = stay_loaded();

  static const key& the_key() noexcept {
    static const key only;
    return only;
  }

  static void run_all(void* latest) noexcept {
    for (auto* next = static_cast<errand*>(latest); next != nullptr;) {
      errand* const each = std::exchange(next, next->earlier);
      each->run_and_delete(each);
    }
  }

  static void run_own() noexcept {
    void* const latest = ::pthread_getspecific(the_key().id);
    ::pthread_setspecific(the_key().id, nullptr);
    run_all(latest);
  }
};

}  // namespace aqs::detail
