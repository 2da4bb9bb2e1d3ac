// A static program whose own malloc, the only one in it, is guarded by a lock that threads wait for.
#include <aqs/mutex.hpp>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <mutex>
#include <thread>

namespace {

constinit aqs::mutex guard;
alignas(std::max_align_t) std::array<std::byte, std::size_t{1} << 22U> arena;
std::size_t used = 0;

}  // namespace

extern "C" void* malloc(std::size_t size) noexcept {
  const std::scoped_lock hold(guard);
  void* const block = &arena.at(used);
  used += (size / alignof(std::max_align_t) + 1) * alignof(std::max_align_t);
  return block;
}

// No block is used twice, so each is still zero.
extern "C" void* calloc(std::size_t count, std::size_t size) noexcept {
  void* (*volatile const allocate)(std::size_t) = malloc;
  return allocate(count * size);
}
extern "C" void* realloc(void* block, std::size_t size) noexcept { return block == nullptr ? malloc(size) : nullptr; }
extern "C" void free(void* /*block*/) noexcept { const std::scoped_lock hold(guard); }

int main() {
  std::atomic<int> turn = 0;
  void* volatile block = nullptr;
  std::thread other([&] {
    turn = 1;
    while (turn != 2) std::this_thread::yield();
    block = malloc(1);
  });
  while (turn != 1) std::this_thread::yield();
  guard.lock();
  turn = 2;
  while (!guard.has_queued_threads()) std::this_thread::yield();
  guard.unlock();
  other.join();
  return block != nullptr ? 0 : 1;
}
