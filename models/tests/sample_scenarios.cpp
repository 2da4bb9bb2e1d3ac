// Scenarios with known verdicts, for the tests of the runner and of its page.
#include <aqs/check.hpp>
#include <aqs/mutex.hpp>
#include <mutex>

namespace {

using namespace aqs::check;

struct lockers {
  aqs::basic_mutex<platform> lock;
  var<int> data{0};
  void thread(unsigned /*index*/) {
    const std::scoped_lock hold(lock);
    data.store(1);
  }
  static bool witness(const moment& now) { return now.last().what == operation::futex_wait && now.last().succeeded; }
};

struct lost_update {
  atomic<int> n{0, "<img src=x onerror=\"document.body.remove()\">"};
  void thread(unsigned /*index*/) { n.store(n.load() + 1); }
  void finally() const {
    if (n.load() != 2) fail("</script><script>document.body.remove()</script> & \x01 \xff");
  }
};

struct plain_tally {
  int n = 0;
  int add() { return n++; }
};

struct tally {
  atomic<int> n{0};
  int add() { return n++; }
  int add_in_two_steps() { return (n = n + 1) - 1; }
};

bool add_tally(const char* name, int (tally::*add)()) {
  operations<tally, plain_tally> calls;
  calls.call("add()", add, &plain_tally::add).call("idle()", [](auto& /*it*/) {});
  return add_generated(name, calls, {}, {{.deep = true}});
}

AQS_SCENARIO("good/two", lockers, 2);
AQS_SCENARIO("good/one_more", lockers, 2);
AQS_SCENARIO("wrong/<b>update</b>", lost_update, 2);
AQS_SCENARIO("xlarge/six", lockers, 6);
const bool deep = add_scenario<lockers, 2>("good/deep", {{.deep = true}});
const bool tallies = add_tally("tally/right", &tally::add) && add_tally("tally/wrong", &tally::add_in_two_steps);

}  // namespace
