// Writes down one execution, as text and as the timeline that the HTML page draws.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "access_log.hpp"
#include "ending.hpp"
#include "machine/machine.hpp"
#include "names.hpp"
#include "phrases.hpp"
#include "trace_line.hpp"
#include "whereabouts.hpp"

namespace aqs::check::detail {

class trace final : public listener {
 public:
  explicit trace(machine& subject);
  ~trace() override;

  void on_operation(const request& asked, const step& done) override;
  [[nodiscard]] bool follows_the_code() const noexcept override { return follows_the_code_; }
  void on_stop() override;
  void on_access(const byte_access& made) override;

  /// Adds a remark to the latest line.
  void remark(const std::string& text);
  /// Adds what has failed, and what each thread is left waiting for.
  void close(const failure& problem);

  /// The user's line at which the last thread to run stands. Empty if it is not known.
  [[nodiscard]] std::string last_place() const { return threads_.place_of(machine_.now().current); }
  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string timeline() const;

 private:
  void log(const request& asked, const step& done, bool has_a_line);
  void complete_the_last_write();
  void add(unsigned thread, wording words, const site& where = {});
  void add_failure(const failure& problem);
  void add_race(const byte_access& made, std::optional<unsigned> rival);
  [[nodiscard]] std::vector<trace_line> all_lines() const;
  [[nodiscard]] std::vector<std::string> summary() const;
  [[nodiscard]] nlohmann::json picture();

  machine& machine_;
  bool follows_the_code_;
  whereabouts threads_{machine_.now()};
  names names_{machine_, threads_};
  phrases phrases_{machine_, names_};
  ending ending_{machine_, names_, threads_};
  access_log accesses_;

  std::vector<trace_line> lines_;
  std::vector<std::string> race_;
  std::vector<std::string> last_words_;
  const access_log::entry* rival_ = nullptr;
  std::string rivals_text_;
  bool lacks_a_value_ = false;  ///< The last access is a write, which has yet to be made.
  bool has_an_unheard_stop_ = false;
  std::size_t plain_run_ = 0;  ///< Accesses to variables since any other operation.
};

}  // namespace aqs::check::detail
