#include "endings.hpp"

#include <cxxabi.h>
#include <pthread.h>

#include <climits>

#include "code_map.hpp"
#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

using destructor = void (*)(void*);

/// Those of the keys that were made outside the search, or by the runtimes. An execution's own come after these.
std::array<std::atomic<destructor>, PTHREAD_KEYS_MAX> destructors_of_real_keys{};

/// The books are the runtime's own, so the blocks are neither checked nor ordered.
void add_wish(last_wish*& list, destructor function, void* argument, std::uint64_t key = 0) {
  void* const block =
      pointer_to(ask(operation::allocate, act::keep_books, nullptr, sizeof(last_wish), alignof(last_wish)).value);
  list = new (block) last_wish{function, argument, key, list};
}

void grant_wishes(last_wish*& list) {
  while (list != nullptr) {
    last_wish* const first = list;
    const last_wish wish = *first;
    list = wish.next;
    ask(operation::deallocate, act::keep_books, first);
    if (wish.function == nullptr || (wish.key != 0 && wish.argument == nullptr)) continue;
    code_map::announce(std::bit_cast<std::uintptr_t>(wish.function));
    wish.function(wish.argument);
  }
}

last_wish* wish_for(last_wish* list, pthread_key_t key) noexcept {
  while (list != nullptr && list->key != key + std::uint64_t{1}) list = list->next;
  return list;
}

}  // namespace

void end_thread_locals() {
  grant_wishes(own_slot().thread_locals);
  grant_wishes(own_slot().specifics);
}

void end_statics() { grant_wishes(books.statics); }

extern "C" {

int __cxa_atexit(destructor function, void* argument, void* module) noexcept {
  if (!is_watched || modelled::is_the_systems(module)) return AQS_REAL(__cxa_atexit)(function, argument, module);
  add_wish(books.statics, function, argument);
  return 0;
}

int __cxa_thread_atexit_impl(destructor function, void* argument, void* module) noexcept {
  if (!is_watched) return AQS_REAL(__cxa_thread_atexit_impl)(function, argument, module);
  add_wish(own_slot().thread_locals, function, argument);
  return 0;
}

int pthread_key_create(pthread_key_t* key, destructor function) noexcept {
  if (!is_watched || modelled::is_the_systems(key)) {
    const int error = AQS_REAL(pthread_key_create)(key, function);
    if (error == 0) destructors_of_real_keys[*key] = function;
    return error;
  }
  add_wish(books.keys, function, nullptr);
  books.keys->key = books.keys->next != nullptr ? books.keys->next->key + 1 : PTHREAD_KEYS_MAX + 1;
  const auto made = static_cast<pthread_key_t>(books.keys->key - 1);
  check_access(key, sizeof(pthread_key_t), use::write);
  *key = made;
  return 0;
}

int pthread_key_delete(pthread_key_t key) noexcept {
  if (!is_watched) return AQS_REAL(pthread_key_delete)(key);
  if (last_wish* const made = wish_for(books.keys, key)) made->function = nullptr;
  for (const thread_slot& thread : books.threads) {
    if (last_wish* const value = wish_for(thread.specifics, key)) value->argument = nullptr;
  }
  return 0;
}

void* pthread_getspecific(pthread_key_t key) noexcept {
  if (!is_watched) return AQS_REAL(pthread_getspecific)(key);
  const last_wish* const value = wish_for(own_slot().specifics, key);
  return value != nullptr ? value->argument : nullptr;
}

int pthread_setspecific(pthread_key_t key, const void* value) noexcept {
  if (!is_watched) return AQS_REAL(pthread_setspecific)(key, value);
  const last_wish* const made = wish_for(books.keys, key);
  if (made == nullptr && key >= PTHREAD_KEYS_MAX) return EINVAL;
  last_wish*& list = own_slot().specifics;
  if (wish_for(list, key) == nullptr)
    add_wish(list, made != nullptr ? made->function : destructors_of_real_keys[key].load(), nullptr,
             key + std::uint64_t{1});
  wish_for(list, key)->argument = const_cast<void*>(value);
  return 0;
}

}  // extern "C"

}  // namespace aqs::check::detail
