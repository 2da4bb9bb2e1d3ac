#include "digest.hpp"

// Compiled in, so that the checker's users have nothing more to link.
#define XXH_INLINE_ALL
#include <xxhash.h>

namespace aqs::check::detail {

digest digest_of(const void* data, std::size_t size) noexcept {
  const XXH128_hash_t hash = XXH3_128bits(data, size);
  return {hash.low64, hash.high64};
}

std::uint64_t short_digest_of(const void* data, std::size_t size) noexcept { return XXH3_64bits(data, size); }

}  // namespace aqs::check::detail
