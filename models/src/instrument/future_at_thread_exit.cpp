// libstdc++ makes a future ready at its thread's exit in compiled code, with atomics of its own. This takes the place
// of that code, and is instrumented.
#include <pthread.h>

#include <future>
#include <memory>

namespace {

using waiting_state = std::__future_base::_State_baseV2::_Make_ready;

void make_all_ready(void* first) {
  for (auto* next = static_cast<waiting_state*>(first); next != nullptr;) {
    const std::unique_ptr<waiting_state> own(next);
    next = static_cast<waiting_state*>(own->_M_next);
    if (const auto state = own->_M_shared_state.lock())
      state->_M_status._M_store_notify_all(std::__future_base::_State_baseV2::__ready, std::memory_order_release);
  }
}

/// The values of keys are destroyed after the thread's thread_local objects, as the standard asks.
const pthread_key_t waiting_states = [] {
  pthread_key_t made{};
  ::pthread_key_create(&made, make_all_ready);
  return made;
}();

}  // namespace

void std::__future_base::_State_baseV2::_Make_ready::_M_set() {
  _M_next = static_cast<waiting_state*>(::pthread_getspecific(waiting_states));
  ::pthread_setspecific(waiting_states, this);
}
