// What the compiled C++ runtime shares between objects, and counts the owners of with an atomic of its own: exceptions,
// their messages and locales. The last owner destroys it, after all that the others have done.
#include <cxxabi.h>
#include <unwind.h>

#include <span>

#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

/// The count of what was made before the search is not taken back with a step, and so must never come to its end.
void keep_alive(std::uintptr_t count) noexcept {
  __atomic_fetch_add(static_cast<int*>(pointer_to(count)), 1, __ATOMIC_RELAXED);
}

/// `last` is what the count says when one owner is left. Gives whether the caller is that one.
bool let_go_of(std::uintptr_t count, int last) noexcept {
  if (!is_watched) return false;
  if (!heap::contains(count)) {
    if (!modelled::is_the_systems(pointer_to(count))) keep_alive(count);
    return false;
  }
  give_way();
  const bool is_the_last = *static_cast<const int*>(pointer_to(count)) <= last;
  ask(is_the_last ? operation::acquire : operation::release, act::none, pointer_to(count));
  return is_the_last;
}

void let_go_of_an_exception(const void* thrown) noexcept {
  constexpr std::size_t before_the_object = 128;
  if (thrown != nullptr) let_go_of(address_of(thrown) - before_the_object, 1);
}

struct exception_with_a_message {
  const void* functions;
  std::uintptr_t text;
};

void let_go_of(const exception_with_a_message* owner) noexcept {
  constexpr std::size_t before_the_text = 8;
  let_go_of(owner->text - before_the_text, 0);
}

struct locale_contents {
  int owners;
  const std::uintptr_t* facets;
  std::size_t count;
  const std::uintptr_t* caches;
};

struct locale_handle {
  const locale_contents* contents;
};

void let_go_of(const locale_handle* owner) noexcept {
  const locale_contents& shared = *owner->contents;
  if (!let_go_of(address_of(&shared.owners), 1)) return;
  for (const std::uintptr_t* const list : {shared.facets, shared.caches}) {
    for (const std::uintptr_t facet : std::span(list, shared.count)) {
      if (facet != 0 && !heap::contains(facet)) keep_alive(facet + sizeof(void*));
    }
  }
}

/// The Itanium ABI's record of a thrown exception, as far as it is needed here.
struct exception_record {
  const void* type_or_primary;
  std::array<std::uintptr_t, 9> unneeded;
  _Unwind_Exception for_the_unwinder;
};

}  // namespace

AQS_STAND_IN(void, release_exception, "_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv", (const void** pointer)) {
  let_go_of_an_exception(*pointer);
  AQS_REAL_MANGLED(release_exception)(pointer);
}

// A destructor has no second argument, and ignores it.
// NOLINTBEGIN(bugprone-macro-parentheses): it is a type.
#define AQS_LETS_GO(name, type, symbol)                                  \
  AQS_STAND_IN(void*, name, symbol, (void* owner, const void* source)) { \
    let_go_of(static_cast<const type*>(owner));                          \
    return AQS_REAL_MANGLED(name)(owner, source);                        \
  }
// NOLINTEND(bugprone-macro-parentheses)

AQS_LETS_GO(destroy_runtime_error, exception_with_a_message, "_ZNSt13runtime_errorD1Ev")
AQS_LETS_GO(destroy_base_runtime_error, exception_with_a_message, "_ZNSt13runtime_errorD2Ev")
AQS_LETS_GO(assign_runtime_error, exception_with_a_message, "_ZNSt13runtime_erroraSERKS_")
AQS_LETS_GO(destroy_logic_error, exception_with_a_message, "_ZNSt11logic_errorD1Ev")
AQS_LETS_GO(destroy_base_logic_error, exception_with_a_message, "_ZNSt11logic_errorD2Ev")
AQS_LETS_GO(assign_logic_error, exception_with_a_message, "_ZNSt11logic_erroraSERKS_")
AQS_LETS_GO(destroy_locale, locale_handle, "_ZNSt6localeD1Ev")
AQS_LETS_GO(assign_locale, locale_handle, "_ZNSt6localeaSERKS_")

}  // namespace aqs::check::detail

extern "C" void __cxxabiv1::__cxa_end_catch() {
  using namespace aqs::check::detail;
  if (is_watched) {
    // The last bit of its class marks one that std::rethrow_exception has thrown.
    const exception_record* const caught = *reinterpret_cast<exception_record**>(__cxa_get_globals());
    if (heap::contains(address_of(caught)))
      let_go_of_an_exception((caught->for_the_unwinder.exception_class & 1U) != 0 ? caught->type_or_primary
                                                                                  : caught + 1);
  }
  AQS_REAL(__cxa_end_catch)();
}
