// The machine as witnesses, observers and traces see it. Nothing else knows what an aqs queue looks like.
#pragma once

#include <aqs/check/moment.hpp>
#include <vector>

#include "machine/machine.hpp"

namespace aqs::check::detail {

class view final : public moment {
 public:
  explicit view(const machine& subject) : scene_(subject.now()) {}

  [[nodiscard]] const step& last() const override { return scene_.last; }
  [[nodiscard]] unsigned threads() const override { return scene_.threads.size(); }
  [[nodiscard]] step next(unsigned thread) const override;
  [[nodiscard]] bool is_asleep(unsigned thread) const override;
  [[nodiscard]] std::vector<queue_view> queues() const override;
  [[nodiscard]] std::vector<node_view> nodes() const override;

 private:
  const scene& scene_;
};

}  // namespace aqs::check::detail
