// The calls that -fsanitize=thread makes for plain accesses and functions.
#include "code_map.hpp"
#include "returns.hpp"
#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

std::uint64_t note_access(std::uintptr_t address, std::uintptr_t size, std::uintptr_t how) {
  return machine::active().access({address, size}, static_cast<use>(how), false) ? 1 : 0;
}

std::uint64_t note_end(std::uintptr_t address, std::uintptr_t size, std::uintptr_t /*unused*/) {
  return machine::active().access({address, size}, use::write, true) ? 1 : 0;
}

std::uint64_t note_return(std::uintptr_t stack_pointer, std::uintptr_t frame_pointer, std::uintptr_t caller) {
  returns::leave(stack_pointer, frame_pointer, caller);
  return 0;
}

[[gnu::always_inline]] inline void on_access(const volatile void* address, std::size_t size, use how) noexcept {
  if (is_watched &&
      aside(std::bit_cast<std::uintptr_t>(address), size, static_cast<std::uintptr_t>(how), note_access) != 0)
    breathe();
}

/// Gives the name of the caller, if it is not instrumented.
std::uint64_t claim_object(std::uintptr_t address, std::uintptr_t size, std::uintptr_t caller) {
  if (size != 0) machine::active().claim({address, size});
  const code_map::function& from = code_map::at(caller);
  return from.origin == code_map::origin::foreign ? address_of(from.name.c_str()) : 0;
}

std::uint64_t note_entry(std::uintptr_t address, std::uintptr_t /*unused*/, std::uintptr_t /*unused*/) {
  code_map::enter(address);
  entered[address % entered.size()] = address;
  return 0;
}

}  // namespace

[[gnu::noinline, gnu::cold, gnu::used]] void breathe() noexcept { give_way(act::breathe); }

void check_access(const volatile void* address, std::size_t size, use how) noexcept {
  if (is_watched) aside(std::bit_cast<std::uintptr_t>(address), size, static_cast<std::uintptr_t>(how), note_access);
}

void check_poll(const void* address, std::size_t size) noexcept { on_access(address, size, use::read); }

void check_end(const void* address, std::size_t size) noexcept {
  if (is_watched) aside(address_of(address), size, 0, note_end);
}

void take_over(const void* object, std::size_t size, const void* caller, const char* call) noexcept {
  if (size != 0) static_cast<void>(*static_cast<const volatile char*>(object));
  if (const std::uint64_t name = aside(address_of(object), size, address_of(caller), claim_object); name != 0)
    code_map::refuse_foreign_call(static_cast<const char*>(pointer_to(name)), call);
}

bool modelled::is_the_systems(const void* address) noexcept {
  return !heap::contains(address_of(address)) &&
         aside(address_of(address), 0, 0, [](std::uintptr_t at, std::uintptr_t, std::uintptr_t) -> std::uint64_t {
           const loaded_module* const home = module_at(at);
           return home != nullptr && home->is_of_the_system ? 1 : 0;
         }) != 0;
}

#define AQS_ACCESSES(size)                                                                 \
  void __tsan_read##size(void* address) { on_access(address, size, use::read); }           \
  void __tsan_write##size(void* address) { on_access(address, size, use::write); }         \
  void __tsan_unaligned_read##size(void* address) { on_access(address, size, use::read); } \
  void __tsan_unaligned_write##size(void* address) { on_access(address, size, use::write); }

extern "C" {

AQS_ACCESSES(1)
AQS_ACCESSES(2)
AQS_ACCESSES(4)
AQS_ACCESSES(8)
AQS_ACCESSES(16)

void __tsan_read_range(void* address, std::size_t size) { on_access(address, size, use::read); }
void __tsan_write_range(void* address, std::size_t size) { on_access(address, size, use::write); }
void __tsan_vptr_read(void** table) { on_access(static_cast<void*>(table), sizeof(void*), use::read); }

// A destructor stores the pointer that is already there, before it may join a thread that still uses the object.
void __tsan_vptr_update(void** table, void* value) {
  if (*table != value) on_access(static_cast<void*>(table), sizeof(void*), use::write);
}

void __tsan_func_entry(void* /*caller*/) {
  const std::uintptr_t address = address_of(AQS_CALLER);
  if (is_watched && entered[address % entered.size()] != address) aside(address, 0, 0, note_entry);
}

// The caller's frame ends, and with it every variable that another thread may have been given.
void __tsan_func_exit() {
  if (!is_watched) return;
  const auto* const own = static_cast<const std::uintptr_t*>(__builtin_frame_address(0));
  const std::uintptr_t lowest = address_of(own + 2);
  // A function that is optimized after all may have no frame pointer.
  if (*own > lowest && *own - lowest < fiber::stack_size) aside(lowest, *own, own[1], note_return);
}

// Annotations claim an order that the code may not have, so none of them counts.
#define AQS_IGNORED(name) \
  int name() { return 0; }

AQS_IGNORED(__tsan_init)
AQS_IGNORED(__tsan_acquire)
AQS_IGNORED(__tsan_release)
AQS_IGNORED(__tsan_ignore_thread_begin)
AQS_IGNORED(__tsan_ignore_thread_end)
AQS_IGNORED(__tsan_mutex_create)
AQS_IGNORED(__tsan_mutex_destroy)
AQS_IGNORED(__tsan_mutex_pre_lock)
AQS_IGNORED(__tsan_mutex_post_lock)
AQS_IGNORED(__tsan_mutex_pre_unlock)
AQS_IGNORED(__tsan_mutex_post_unlock)
AQS_IGNORED(__tsan_mutex_pre_signal)
AQS_IGNORED(__tsan_mutex_post_signal)
AQS_IGNORED(__tsan_mutex_pre_divert)
AQS_IGNORED(__tsan_mutex_post_divert)
AQS_IGNORED(AnnotateHappensBefore)
AQS_IGNORED(AnnotateHappensAfter)
AQS_IGNORED(AnnotateBenignRaceSized)
AQS_IGNORED(AnnotateIgnoreReadsBegin)
AQS_IGNORED(AnnotateIgnoreReadsEnd)
AQS_IGNORED(AnnotateIgnoreWritesBegin)
AQS_IGNORED(AnnotateIgnoreWritesEnd)

}  // extern "C"

}  // namespace aqs::check::detail
