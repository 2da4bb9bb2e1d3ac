#include "page.hpp"

#include <aqs/check/result.hpp>
#include <nlohmann/json.hpp>
#include <string_view>

namespace aqs::check {

std::string detail::render_page(const std::vector<page_entry>& entries) {
  constexpr std::string_view page =
#include "page.inc"
      ;
  constexpr std::string_view marker = "/*DATA*/";

  nlohmann::json data = nlohmann::json::array();
  for (const page_entry& entry : entries) {
    const nlohmann::json timeline = entry.timeline.empty() ? nlohmann::json() : nlohmann::json::parse(entry.timeline);
    data.push_back({{"name", entry.name},
                    {"verdict", entry.verdict},
                    {"message", entry.message},
                    {"replay", entry.replay},
                    {"timeline", timeline}});
  }
  std::string html(page.substr(0, page.find(marker)));
  for (const char letter : data.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)) {
    // With no '<', nothing in a name or a message can end the script element.
    html += letter == '<' ? std::string_view("\\u003c") : std::string_view(&letter, 1);
  }
  return html.append(page.substr(page.find(marker) + marker.size()));
}

std::string to_html(const result& found, std::string_view title) {
  return detail::render_page(
      {{std::string(title), std::string(to_string(found.verdict)), found.message, found.replay, found.timeline}});
}

}  // namespace aqs::check
