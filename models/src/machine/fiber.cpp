// clang-format off
#include "common/relacy.hpp"
// clang-format on

#include "fiber.hpp"

#include <cxxabi.h>
#include <sys/mman.h>

#include <algorithm>
#include <aqs/check/explore.hpp>
#include <array>
#include <atomic>
#include <bit>
#include <cerrno>
#include <cfenv>
#include <new>
#include <utility>

#include "aside.hpp"
#include "borrowed_thread.hpp"
#include "common/pages.hpp"

namespace aqs::check::detail {
namespace {

/// The Itanium ABI's record of the exceptions in flight, errno, and the rounding mode. The runtime has one of each
/// a system thread.
struct runtime_state {
  void* caught = nullptr;
  unsigned uncaught = 0;
  int error_number = 0;
  std::int64_t rounding = FE_TONEAREST;
};

void swap_runtime_state(runtime_state& other) noexcept {
  static thread_local void* const live = abi::__cxa_get_globals();
  constexpr std::size_t size = sizeof(void*) + sizeof(unsigned);
  const runtime_state incoming = other;
  std::memcpy(static_cast<void*>(&other), live, size);
  std::memcpy(live, &incoming, size);
  static thread_local int* const live_error = &errno;
  std::swap(*live_error, other.error_number);
  other.rounding = std::fegetround();
  if (incoming.rounding != other.rounding) std::fesetround(static_cast<int>(incoming.rounding));
}

/// The lowest address of the caller's frame.
[[gnu::noinline]] std::byte* stack_pointer() noexcept {
  __asm__ volatile("");
  return static_cast<std::byte*>(__builtin_frame_address(0)) + (2 * sizeof(void*));
}

bool is_zero(const std::byte* from, std::size_t size) noexcept {
  std::uint64_t any = 0;
  for (std::size_t offset = 0; offset < size; offset += sizeof(any))
    any |= byte_reader(from + offset).read<std::uint64_t>();
  return any == 0;
}

constinit thread_local fiber* running_fiber = nullptr;
std::array<fiber*, max_threads> all_fibers{};
fiber_t search_fiber;
std::atomic<std::uint64_t> resumption_count = 0;

}  // namespace

struct fiber::impl {
  fiber_t relacy{};
  std::byte* guard = nullptr;
  std::byte* bottom = nullptr;
  std::byte* top = nullptr;
  std::byte* end = nullptr;  ///< Of the pages.
  bool is_hidden = false;
  std::byte* live = nullptr;  ///< From here to the top.
  runtime_state runtime;
  void (*body)() = nullptr;
  byte_stack pristine;

  auto& registers() noexcept { return relacy.jmp[0].__jmpbuf; }

  void set_live(std::byte* lowest) noexcept {
    if (lowest > live) std::memset(live, 0, static_cast<std::size_t>(lowest - live));
    live = lowest;
  }
};

fiber& fiber::at(unsigned index) {
  if (all_fibers.at(index) == nullptr) all_fibers.at(index) = new fiber(index);
  return *all_fibers.at(index);
}

fiber* fiber::running() noexcept { return running_fiber; }

fiber* fiber::set_running(fiber* inside) noexcept { return std::exchange(running_fiber, inside); }

std::uint64_t fiber::resumptions() noexcept { return resumption_count.load(std::memory_order_relaxed); }

fiber::fiber(unsigned index) : impl_(std::make_unique<impl>()) {
  impl& self = *impl_;
  const auto page = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  const std::size_t size = (stack_size + page - 1) / page * page;
  std::byte* const pages = map_at(usual_place::stacks, index * (std::size_t{1} << 20U), page + size);
  ::mprotect(pages, page, PROT_NONE);
  self.guard = pages;
  self.bottom = self.guard + page;
  self.end = self.bottom + size;

  // As Relacy's create_fiber(), whose stack is from malloc and so shares its pages.
  ucontext_t& context = self.relacy.fib;
  ucontext_t creator{};
  fiber_ctx_t start{&entry, this, &self.relacy.jmp, &creator};
  ::getcontext(&context);
  context.uc_stack = {.ss_sp = self.bottom, .ss_flags = 0, .ss_size = size - annex_size};
  ::makecontext(&context, std::bit_cast<void (*)()>(&fiber_start_fnc), 1, &start);
  ::swapcontext(&creator, &context);
  resume();
  // Only what has been written: each page in use makes hide() slower.
  for (std::byte* each = self.bottom; each < self.live; ++each) {
    if (*each != std::byte{0}) *each = std::byte{0};
  }
  save(self.pristine);
}

fiber::~fiber() = default;

void fiber::entry(void* self) {
  fiber& me = *static_cast<fiber*>(self);
  // The frames above this one never change, so they are no part of the state.
  me.impl_->top = static_cast<std::byte*>(__builtin_frame_address(0));
  me.suspend();
  me.impl_->body();
}

void fiber::restart(void (*body)()) {
  byte_reader in(impl_->pristine.at(0));
  restore(in);
  impl_->body = body;
}

void fiber::clear() noexcept {
  impl_->set_live(impl_->top);
  impl_->runtime = {};
}

void fiber::resume() noexcept {
  swap_runtime_state(impl_->runtime);
  resumption_count.store(resumptions() + 1, std::memory_order_relaxed);
  running_fiber = this;
  switch_to_fiber(impl_->relacy, search_fiber);
  running_fiber = nullptr;
  swap_runtime_state(impl_->runtime);
}

void fiber::resume_watched(std::uintptr_t thread_pointer) noexcept {
  resumption_count.store(resumptions() + 1, std::memory_order_relaxed);
  const std::uintptr_t own = borrowed_thread::set_pointer(thread_pointer);
  cross_over(true);
  switch_to_fiber(impl_->relacy, search_fiber);
  cross_over(false);
  borrowed_thread::set_pointer(own);
}

// Never inlined: its thread-local variables are the fiber's.
[[gnu::noinline]] void fiber::cross_over(bool inwards) noexcept {
  running_fiber = inwards ? this : nullptr;
  is_watched = inwards;
  swap_runtime_state(impl_->runtime);
}

// Relacy's switch, spelled out so that the frame to be saved ends exactly at `live`.
[[gnu::noinline]] void fiber::suspend() noexcept {
  impl_->live = stack_pointer();
  if (_setjmp(impl_->relacy.jmp) == 0) _longjmp(search_fiber.jmp, 1);
}

void fiber::abandon() noexcept {
  impl_->live = impl_->bottom;
  _longjmp(search_fiber.jmp, 1);
}

void fiber::wipe(bool thorough) noexcept {
  constexpr std::size_t chunk = 128;
  const unsigned clean_chunks_wanted = thorough ? 64 : 2;
  std::byte* position = impl_->live;
  for (unsigned clean = 0; clean < clean_chunks_wanted && position >= impl_->bottom + chunk;) {
    position -= chunk;
    clean = is_zero(position, chunk) ? clean + 1 : 0;
    if (clean == 0) std::memset(position, 0, chunk);
  }
}

void fiber::save(byte_stack& out) const {
  const auto size = static_cast<std::size_t>(impl_->top - impl_->live);
  out.push(size);
  if (size == 0) return;
  out.push(impl_->registers());
  out.push(impl_->runtime);
  out.push(impl_->live, size);
}

void fiber::restore(byte_reader& in) noexcept {
  const auto size = in.read<std::size_t>();
  impl_->set_live(impl_->top - size);
  if (size == 0) return;
  in.read(impl_->registers(), sizeof(impl_->registers()));
  impl_->runtime = in.read<runtime_state>();
  in.read(impl_->live, size);
}

void* fiber::annex() const noexcept { return impl_->end - annex_size; }

void fiber::hide() {
  if (impl_->is_hidden) return;
  if (::mprotect(impl_->bottom, static_cast<std::size_t>(impl_->end - impl_->bottom), PROT_NONE) != 0)
    throw std::bad_alloc();
  impl_->is_hidden = true;
}

void fiber::reveal() noexcept {
  if (std::exchange(impl_->is_hidden, false))
    ::mprotect(impl_->bottom, static_cast<std::size_t>(impl_->end - impl_->bottom), PROT_READ | PROT_WRITE);
}

bool fiber::hides(std::uintptr_t address) const noexcept {
  return impl_->is_hidden && address >= address_of(impl_->bottom) && address < address_of(impl_->end);
}

bool fiber::hides_any(std::uintptr_t address) noexcept {
  return std::ranges::any_of(all_fibers,
                             [address](const fiber* each) { return each != nullptr && each->hides(address); });
}

bool fiber::holds(std::uintptr_t address) const noexcept {
  return address >= address_of(impl_->bottom) && address < top();
}

std::optional<unsigned> fiber::holding(std::uintptr_t address, unsigned count) {
  for (unsigned index = 0; index < count; ++index) {
    if (at(index).holds(address)) return index;
  }
  return std::nullopt;
}

bool fiber::has_left(std::uintptr_t address) const noexcept { return address < address_of(impl_->live); }

std::uintptr_t fiber::lowest_live() const noexcept { return address_of(impl_->live); }

bool fiber::is_guard(std::uintptr_t address) const noexcept {
  return address >= address_of(impl_->guard) && address < address_of(impl_->bottom);
}

std::uintptr_t fiber::top() const noexcept { return address_of(impl_->top); }

std::size_t fiber::usable_bytes() const noexcept { return static_cast<std::size_t>(impl_->top - impl_->bottom); }

}  // namespace aqs::check::detail
