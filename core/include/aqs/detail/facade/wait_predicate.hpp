#pragma once

namespace aqs::detail {

template <class Predicate>
concept wait_predicate = requires(Predicate& done) { static_cast<bool>(done()); };

}  // namespace aqs::detail
