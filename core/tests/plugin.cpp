#include <aqs/aqs.hpp>

extern "C" [[gnu::visibility("default")]] void take(aqs::mutex& lock, aqs::recursive_shared_mutex& table) {
  lock.lock();
  table.lock_shared();
}

extern "C" [[gnu::visibility("default")]] void give(aqs::mutex& lock, aqs::recursive_shared_mutex& table) {
  table.unlock_shared();
  lock.unlock();
}
