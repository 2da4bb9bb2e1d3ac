#include "layout.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <map>
#include <sstream>

#include "names.hpp"

namespace aqs::check::detail {
namespace {

/// The files of a timeline. Each is named by its index, so that the page holds no path.
class sources {
 public:
  std::size_t index_of(const std::string& path) {
    const auto [entry, is_new] = indexes_.try_emplace(path, indexes_.size());
    if (is_new) all.push_back({{"name", std::filesystem::path(path).filename().string()}, {"text", text_of(path)}});
    return entry->second;
  }

  nlohmann::json all = nlohmann::json::array();

 private:
  static std::string text_of(const std::string& path) {
    constexpr std::uintmax_t largest = 1U << 20U;
    std::error_code unreadable;
    if (std::filesystem::file_size(path, unreadable) > largest || unreadable) return "";
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
  }

  std::map<std::string, std::size_t> indexes_;
};

nlohmann::json as_json(const std::vector<trace_line>& lines, unsigned threads, sources& files) {
  nlohmann::json all = nlohmann::json::array();
  for (const trace_line& line : lines) {
    nlohmann::json& step = all.emplace_back(nlohmann::json{{"thread", line.thread},
                                                           {"text", line.words.text},
                                                           {"place", line.place},
                                                           {"function", line.function},
                                                           {"stale", line.is_stale},
                                                           {"remark", line.remark},
                                                           {"picture", line.picture}});
    step["picture"]["asleep"].get_ref<nlohmann::json::array_t&>().resize(threads, false);
    if (line.users == nullptr) continue;
    step["source"] = files.index_of(line.users->file);
    step["line"] = line.users->line;
  }
  return all;
}

}  // namespace

std::string as_text(const std::vector<trace_line>& lines) {
  constexpr std::size_t widest = 90;
  std::size_t width = 0;
  for (const trace_line& line : lines)
    width = std::max(width, line.words.text.size() <= widest ? line.words.text.size() : 0);

  std::ostringstream out;
  std::size_t number = 0;
  for (const trace_line& line : lines) {
    const std::string users = line.users != nullptr ? short_place(line.users->file, line.users->line) : line.place;
    std::ostringstream row;
    row << std::setw(4) << ++number << "  thread " << line.thread << "  " << std::left
        << std::setw(static_cast<int>(width)) << line.words.text << "  " << line.place
        << (users == line.place ? "" : (line.place.empty() ? "" : ", from ") + users);
    std::string text = row.str();
    text.erase(text.find_last_not_of(' ') + 1);
    out << text << (line.remark.empty() ? "" : "  <== " + line.remark) << '\n';
  }
  return out.str();
}

std::string as_timeline(const std::vector<trace_line>& steps, const std::vector<trace_line>& unfolded,
                        unsigned least_threads, const std::vector<std::string>& ending) {
  unsigned threads = least_threads;
  for (const trace_line& line : unfolded) threads = std::max(threads, line.thread + 1);
  sources files;
  nlohmann::json all{{"threads", threads}, {"steps", as_json(steps, threads, files)}, {"ending", ending}};
  if (!files.all.empty()) all["unfolded"] = as_json(unfolded, threads, files);
  if (!files.all.empty()) all["sources"] = files.all;
  return all.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace aqs::check::detail
