// A list of waiting threads, longest waiter first, whose entries are on their stacks. Its user guards it.
#pragma once

#include <aqs/detail/platform.hpp>
#include <type_traits>

namespace aqs::detail {

/// The base of an entry.
template <platform Platform, class Entry>
  requires std::is_class_v<Entry>
struct roster_links {
  var<Platform, Entry*> earlier{nullptr};
  var<Platform, Entry*> later{nullptr};
};

template <platform Platform, class Entry>
  requires std::is_class_v<Entry>
class roster {
 public:
  [[nodiscard]] Entry* first() const noexcept { return first_.load(); }

  void append(Entry& added) noexcept {
    Entry* const last = last_.load();
    added.earlier.store(last);
    added.later.store(nullptr);
    (last != nullptr ? last->later : first_).store(&added);
    last_.store(&added);
  }

  /// The entry keeps its own links.
  void remove(Entry& removed) noexcept {
    Entry* const earlier = removed.earlier.load();
    Entry* const later = removed.later.load();
    (earlier != nullptr ? earlier->later : first_).store(later);
    (later != nullptr ? later->earlier : last_).store(earlier);
  }

  /// Empties the list without a look at the entries.
  void forget() noexcept {
    first_.store(nullptr);
    last_.store(nullptr);
  }

 private:
  var<Platform, Entry*> first_{nullptr};
  var<Platform, Entry*> last_{nullptr};
};

}  // namespace aqs::detail
