// The arithmetic of a barrier: how many arrivals a round lacks, and how the rounds that gave out tokens ended.
#pragma once

#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/wait_status.hpp>
#include <cstdint>
#include <optional>
#include <system_error>

namespace aqs::detail {

/// All but parties(), is_open() and outcome_of() need the barrier's lock.
template <platform Platform>
class tally {
 public:
  constexpr explicit tally(int parties) noexcept : parties_(parties) {}

  [[nodiscard]] int parties() const noexcept { return parties_.load(); }

  /// Whether so many arrivals are all that the round lacks. Refuses more.
  [[nodiscard]] bool is_completed_by(int arrivals, const char* call) const {
    const int lacking = parties() - gone_on_.load() - staying_.load();
    if (arrivals > lacking) misuse(std::errc::value_too_large, "barrier", call, "the round lacks fewer arrivals");
    return arrivals == lacking;
  }

  /// Arrivals whose calls return at once.
  void add_gone_on(int arrivals) noexcept { gone_on_.store(gone_on_.load() + arrivals); }
  /// Arrivals that last only while their threads wait.
  void add_staying(int arrivals) noexcept { staying_.store(staying_.load() + arrivals); }
  void forget_staying() noexcept { staying_.store(0); }

  /// One party fewer is as good as an arrival, in this round and in every later one.
  void drop_a_party() noexcept { parties_.fetch_sub(1); }

  /// Gives the round's number, for a token. Only such rounds are numbered.
  [[nodiscard]] std::uint32_t number_round() noexcept {
    const std::uint32_t number = number_in(history_.load());
    number_.store(number);
    return number;
  }

  /// Gives whether the round has tokens.
  bool end_round(wait_status outcome) noexcept {
    const std::optional<std::uint32_t> number = number_.load();
    if (number && is_open(*number)) {
      const bool broke = outcome != wait_status::ready;
      if (broke) latest_break_.store(*number);
      const std::uint32_t breaks = (static_cast<std::uint32_t>(history_.load()) << 1U) | (broke ? 1U : 0U);
      history_.store((std::uint64_t{*number + 1U} << remembered) | breaks);
    }
    gone_on_.store(0);
    staying_.store(0);
    number_.store(std::nullopt);
    return number.has_value();
  }

  /// In the child of a fork: ends a round that a lost thread was ending. If its tokens know nothing yet, it broke.
  void finish_for_the_lost() noexcept {
    const std::optional<std::uint32_t> number = number_.load();
    if (number && (gone_on_.load() == parties() || !is_open(*number))) end_round(wait_status::broken);
  }

  [[nodiscard]] bool is_open(std::uint32_t number) const noexcept { return number == number_in(history_.load()); }

  /// Gives nothing for the round that is still open.
  [[nodiscard]] std::optional<wait_status> outcome_of(std::uint32_t number) const {
    const std::uint64_t seen = history_.load();
    const std::uint32_t age = number_in(seen) - number;
    if (age == 0) return std::nullopt;
    if (age <= remembered) return ((seen >> (age - 1)) & 1U) != 0 ? wait_status::broken : wait_status::ready;
    const std::uint64_t latest = latest_break_.load();
    if (latest == number) return wait_status::broken;
    // Numbers wrap, so a break is later if it is among the rounds since this one.
    if (latest != none && static_cast<std::uint32_t>(latest) - number <= number_in(history_.load()) - number)
      misuse(std::errc::invalid_argument, "barrier", "wait", "the token is too old to tell");
    return wait_status::ready;
  }

 private:
  static constexpr unsigned remembered = 32;
  static constexpr std::uint64_t none = ~std::uint64_t{0};

  static std::uint32_t number_in(std::uint64_t history) noexcept {
    return static_cast<std::uint32_t>(history >> remembered);
  }

  atomic<Platform, int> parties_;
  var<Platform, int> gone_on_{0};
  var<Platform, int> staying_{0};
  var<Platform, std::optional<std::uint32_t>> number_{std::nullopt};
  /// The open round's number, above a bit for each round before it, latest lowest, that says whether it broke.
  atomic<Platform, std::uint64_t> history_{0};
  /// It answers for older rounds, unless it is later than they are.
  atomic<Platform, std::uint64_t> latest_break_{none};
};

}  // namespace aqs::detail
