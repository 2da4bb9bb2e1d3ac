#include "timetable.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <typeinfo>

#include "common/bytes.hpp"

namespace aqs::check::detail {

std::string name_of_exception(effect thrown) {
  const char* const mangled =
      static_cast<const std::type_info*>(pointer_to(static_cast<std::uint64_t>(thrown.value)))->name();
  const std::unique_ptr<char, void (*)(void*)> name(abi::__cxa_demangle(mangled, nullptr, nullptr, nullptr), std::free);
  return name != nullptr ? name.get() : mangled;
}

namespace {

std::string text_of(const call_type& type, effect result) {
  if (result.what == effect::kind::exception) return " throws " + name_of_exception(result);
  if (result.what == effect::kind::nothing) return " -> nothing";
  return type.has_result ? " -> " + type.show(result.value) : "";
}

}  // namespace

std::string timetable::begin(const slot& call) {
  rows_.push_back({call.thread, call.type->name, true});
  return "CALLS " + call.type->name;
}

std::string timetable::end(const slot& call, effect result) {
  const std::string outcome = text_of(*call.type, result);
  const auto opening = std::ranges::find(rows_.rbegin(), rows_.rend(), call.thread, &row::thread);
  opening->is_open = false;
  if (opening == rows_.rbegin()) {
    opening->text += outcome;
  } else {
    opening->text += " ...";
    rows_.push_back({call.thread, "... " + call.type->name + outcome, false});
  }
  return "ENDS " + call.type->name + outcome;
}

std::vector<std::string> timetable::lines(const std::string& if_open) const {
  std::vector<std::vector<std::string>> cells(rows_.size() + 1, std::vector<std::string>(threads_));
  for (unsigned thread = 0; thread < threads_; ++thread) cells[0][thread] = "thread " + std::to_string(thread);
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    const row& each = rows_[index];
    cells[index + 1][each.thread] = each.text + (each.is_open ? " ... " + if_open : "");
  }
  std::vector<std::string> all(cells.size(), "|");
  for (unsigned thread = 0; thread < threads_; ++thread) {
    std::size_t width = 0;
    for (const std::vector<std::string>& line : cells) width = std::max(width, line[thread].size());
    for (std::size_t index = 0; index < cells.size(); ++index)
      all[index] += ' ' + cells[index][thread] + std::string(width - cells[index][thread].size(), ' ') + " |";
  }
  return all;
}

}  // namespace aqs::check::detail
