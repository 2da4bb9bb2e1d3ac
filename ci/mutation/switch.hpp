// What the mutated headers ask at each site. The environment says which mutant is on, and names a file that gets a
// byte for each site that is reached.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>

#include <cstddef>
#include <cstdlib>
#include <type_traits>

namespace aqs_mutation {

inline constexpr std::size_t most_mutants = 4096;

// NOLINTBEGIN(concurrency-mt-unsafe): these run before main().
inline const unsigned long chosen = std::strtoul(std::getenv("AQS_MUTANT"), nullptr, 10);
inline char* const reached = static_cast<char*>(
    ::mmap(nullptr, most_mutants, PROT_WRITE, MAP_SHARED, ::open(std::getenv("AQS_REACHED"), O_RDWR), 0));
// NOLINTEND(concurrency-mt-unsafe)

[[gnu::always_inline]] constexpr bool is(unsigned mutant) noexcept {
  if (std::is_constant_evaluated()) return false;
  reached[mutant] = 1;
  return mutant == chosen;
}

}  // namespace aqs_mutation
