// A scenario that is a class gets all of this too, beside the checker's own types.
#include <aqs/mutex.hpp>
#include <memory>
#include <mutex>

#include "twins.hpp"

namespace check = aqs::check;

template <bool Right>
struct plain_member {
  int data = 0;
  check::atomic<bool> ready = false;

  void thread(unsigned index) {
    if (index > 0) return AQS_CHECK(!ready.load(acquire) || data == 1);
    data = 1;
    ready.store(true, Right ? release : relaxed);
  }
};

AQS_SCENARIO("passed/class_with_a_plain_member", plain_member<true>, 2);
AQS_SCENARIO("data_race/class_with_a_plain_member", plain_member<false>, 2);

template <class Lock, bool Right>
struct counter {
  Lock lock;
  check::var<int> checked = 0;
  int plain = 0;

  void thread(unsigned index) {
    std::unique_lock hold(lock);
    checked.store(checked.load() + 1);
    if (!Right && index == 1) hold.unlock();
    ++plain;
  }
  void finally() const { AQS_CHECK(plain == 2); }
};

AQS_SCENARIO("passed/class_with_a_std_mutex", counter<std::mutex, true>, 2);
AQS_SCENARIO("data_race/class_with_a_std_mutex", counter<std::mutex, false>, 2);
AQS_SCENARIO("passed/class_with_a_model_mutex", counter<aqs::basic_mutex<check::platform>, true>, 2);
AQS_SCENARIO("data_race/class_with_a_model_mutex", counter<aqs::basic_mutex<check::platform>, false>, 2);

template <bool Right>
struct background_thread {
  std::atomic<int> n = 0;
  std::jthread helper{[this] { ++n; }};

  void thread(unsigned /*index*/) { ++n; }
  void finally() {
    if (Right) helper.join();
    AQS_CHECK(n == 3);
  }
};

AQS_SCENARIO("passed/class_with_a_thread_of_its_own", background_thread<true>, 2);
AQS_SCENARIO("assertion/class_with_a_thread_of_its_own", background_thread<false>, 2);

template <bool Right>
struct model_stop_token {
  check::stop_source source;
  int data = 0;

  void thread(unsigned index) {
    const check::stop_token token = source.get_token();
    if (index > 0) {
      const check::stop_callback read(token, [this] { AQS_CHECK(data <= 1); });
      return;
    }
    if (Right) data = 1;
    source.request_stop();
    if (!Right) data = 1;
  }
};

AQS_SCENARIO("passed/class_with_a_model_stop_token", model_stop_token<true>, 2);
AQS_SCENARIO("data_race/class_with_a_model_stop_token", model_stop_token<false>, 2);

template <int Wanted>
struct witnessed {
  std::atomic<int> own = 0;
  check::atomic<int> n = 0;

  void thread(unsigned /*index*/) { n.fetch_add(1), ++own; }
  [[nodiscard]] bool witness(const check::moment& /*now*/) const { return n.peek() == Wanted; }
};

AQS_SCENARIO("passed/class_with_a_witness", witnessed<2>, 2);
AQS_SCENARIO("no_witness/class_with_a_witness", witnessed<3>, 2);

TWINS(static_model_atomic, assertion) {
  static check::atomic<int> n = 0;
  twice([&] { right ? ++n : n = n + 1; });
  AQS_CHECK(n == 2);
}
