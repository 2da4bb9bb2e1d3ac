#include "audience.hpp"

#include <exception>
#include <string>

#include "onlooker.hpp"

namespace aqs::check::detail {

template <std::invocable Call>
void audience::let_look(Call call) {
  try {
    if (!onlooker::run(call)) scene_.fail_for_the_crash();
  } catch (const std::exception& escaped) {
    scene_.fail(verdict::error, std::string(onlookers) + " threw: " + escaped.what(), false);
  } catch (...) {
    scene_.fail(verdict::error, std::string(onlookers) + " threw", false);
  }
}

void audience::reset() noexcept {
  history_ = 0;
  witnessed_ = false;
}

void audience::hear(const request& asked) {
  constexpr std::uint64_t odd = 0x9e37'79b9'7f4a'7c15;
  const step& done = scene_.last;
  history_ = (history_ * odd) +
             (address_of(asked.address) ^ (done.read << 8U) ^ (done.written << 16U) ^ asked.code.line) +
             static_cast<unsigned>(asked.code.what);
  if (listener_ != nullptr && !is_probing_) listener_->on_operation(asked, done);
  if (scene_.shared.stage != phase::running || asked.code.what > operation::deallocate) return;
  const program& subject = scene_.subject;
  const bool seeks_witness = seeks_witness_ && !is_probing_ && subject.witness != nullptr;
  if (subject.is_redundant == nullptr && subject.observe == nullptr && !seeks_witness) return;
  let_look([this, &subject, seeks_witness] {
    void* const instance = scene_.shared.instance;
    // Only the exhaustive search drops executions. The others, and replays, take each as it comes.
    if (subject.is_redundant != nullptr && subject.is_redundant(instance, *view_) && !scene_.tracked.everything &&
        !scene_.tracked.ignores_symmetry && !is_probing_) {
      was_dropped_ = true;
      if (scene_.threads.attached() == nullptr) return void(scene_.shared.stage = phase::ended);
    }
    if (subject.observe != nullptr) subject.observe(instance, *view_);
    if (seeks_witness && subject.witness(instance, *view_)) witnessed_ = true;
  });
}

void audience::hear_of_a_finish(const request& asked) {
  if (listener_ != nullptr && !is_probing_) listener_->on_operation(asked, scene_.last);
}

void audience::hear_that_threads_have_ended() {
  if (is_probing_) return;
  if (seeks_witness_ && scene_.subject.final_witness != nullptr)
    let_look([this] { witnessed_ |= scene_.subject.final_witness(scene_.shared.instance); });
  if (listener_ != nullptr) listener_->on_threads_ended();
}

}  // namespace aqs::check::detail
