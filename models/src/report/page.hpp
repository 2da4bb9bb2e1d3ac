#pragma once

#include <string>
#include <vector>

namespace aqs::check::detail {

struct page_entry {
  std::string name;
  std::string verdict;
  std::string message;
  std::string replay;
  std::string timeline;  ///< As in result::timeline; may be empty.
};

/// page.html, with the entries as its data.
std::string render_page(const std::vector<page_entry>& entries);

}  // namespace aqs::check::detail
