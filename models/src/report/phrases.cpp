#include "phrases.hpp"

#include <algorithm>
#include <bit>

#include "machine/fiber.hpp"
#include "machine/ordinary_runtime.hpp"

namespace aqs::check::detail {
namespace {

std::string order_suffix(std::uint8_t order) {
  const auto value = static_cast<std::memory_order>(order);
  return value == std::memory_order_seq_cst ? "" : " (" + std::string(to_string(value)) + ')';
}

std::string verb(operation what) {
  switch (what) {
    case operation::load:
    case operation::read: return "reads";
    case operation::store:
    case operation::write: return "writes";
    case operation::wait:
    case operation::futex_wait: return "waits on";
    case operation::notify: return "notifies";
    case operation::create_atomic:
    case operation::create_var: return "builds an object in the place of";
    case operation::destroy: return "destroys";
    default: return "updates";
  }
}

std::string describe_woken(std::uint64_t threads) {
  std::string text;
  for (; threads != 0; threads &= threads - 1)
    text += (text.empty() ? ", and wakes thread " : " and thread ") + std::to_string(std::countr_zero(threads));
  return text.empty() ? ", and wakes nobody" : text;
}

}  // namespace

wording phrases::of(const request& asked, const step& done) const {
  const bool running = machine_.current_phase() == phase::running;
  // Which process a queue belongs to is news only when it changes.
  if (done.is(operation::load, field::home) || act_of(done.on) == act::keep_books) return {};
  if (act_of(done.on) != act::none || done.what == operation::spawn) return of_the_runtime(asked, done);
  switch (done.what) {
    case operation::start:
      return {machine_.current_phase() == phase::finishing && !machine_.now().subject.is_a_model
                  ? "runs finally() and the destructor"
                  : ""};
    case operation::finish: return {running ? "finishes" : ""};
    case operation::fence:
      return {"fence (" + std::string(to_string(static_cast<std::memory_order>(asked.code.order))) + ')',
              weight::change};
    case operation::note: return {machine_.judged_by()->narrate(asked.first, asked.second), weight::event};
    case operation::yield: return {"yields", weight::look};
    case operation::fork: return {"forks, and goes on as the child", weight::event};
    case operation::choose:
      return {done.on == stop_extras ? "" : "chooses " + std::to_string(done.read), weight::event};
    case operation::allocate: return {running ? "allocates " + names_.of_pointee(pointer_to(done.read)) : ""};
    case operation::create_atomic: {
      const std::string cell = done.on == field::status ? names_.of_cell(done.address) : "";
      return {cell.empty() ? "" : "makes " + cell.substr(0, cell.find('.'))};
    }
    case operation::deallocate: return {"frees " + names_.of_pointee(done.address)};
    case operation::read:
      if (names_.is_bookkeeping(done.address)) return {};
      return {"reads " + names_.of_cell(done.address) + ": " + names_.of_value(done.address, done.read), weight::look};
    case operation::write:
      if (names_.is_bookkeeping(done.address)) return {};
      return {"writes " + names_.of_cell(done.address) + " = " + names_.of_value(done.address, done.written),
              weight::change};
    default: return uses_an_atomic(done.what) ? of_an_atomic(asked, done) : of_a_wait(done);
  }
}

wording phrases::of_a_wait(const step& done) const {
  const auto cell = [&] { return names_.of_cell(done.address); };
  const weight if_it_succeeded = done.succeeded ? weight::event : weight::look;
  switch (done.what) {
    case operation::futex_wait:
      if (!done.succeeded)
        return {"returns from the futex on " + cell() + (done.spurious ? " for no reason" : " at once"), weight::look};
      return {"sleeps on " + cell() + (machine_.threads().is_asleep(done.thread) ? "" : ", and times out"),
              weight::event};
    case operation::futex_wake:
      return {
          done.succeeded ? "wakes thread " + std::to_string(done.read) : "wakes " + cell() + ", where nobody sleeps",
          if_it_succeeded};
    case operation::wait:
      return {done.succeeded ? "sleeps until " + cell() + " is notified" : "finds that it need not sleep on " + cell(),
              if_it_succeeded};
    case operation::notify: return {"notifies " + cell() + describe_woken(done.read), weight::event};
    case operation::deadline:
      if (!done.succeeded) return {};
      return {machine_.is_expiring() ? "times out, as no thread can move on" : "finds that its deadline has passed",
              weight::event};
    default: return {};
  }
}

wording phrases::of_the_runtime(const request& asked, const step& done) const {
  // What may be gone by now is named in the second operand.
  const auto object = [&] {
    return names_.of_object(done.address != nullptr ? done.address : pointer_to(asked.second));
  };
  const auto event = [](const std::string& text) { return wording{text, weight::event}; };
  if (done.what == operation::spawn) return event("starts thread " + std::to_string(asked.first));
  if (done.what == operation::deadline && machine_.is_expiring())
    return event(act_of(done.on) == act::nap ? "sleeps while no thread can move on"
                                             : "times out, as no thread can move on");
  if (done.what == operation::deadline) return event(done.succeeded ? "finds that much time has passed" : "");
  if (done.what == operation::await) return event(!done.succeeded && act_of(done.on) == act::wake ? "times out" : "");
  switch (act_of(done.on)) {
    case act::lock: return event("locks " + object());
    case act::lock_shared: return event("locks " + object() + " for reading");
    case act::unlock: return event("unlocks " + object());
    case act::try_in_vain: return event("fails to get " + object());
    case act::wait: return event("waits on " + object());
    case act::notify: return event("notifies " + object() + describe_woken(asked.first));
    case act::wake_for_no_reason: return event(done.read != 0 ? "wakes for no reason" : "");
    case act::take_permit: return event("takes a permit of " + object());
    case act::post_permit: return event("gives a permit to " + object());
    case act::run_once: return {"is the first at " + object(), weight::change};
    case act::meet: return event("arrives at " + object());
    case act::join: return event("joins thread " + std::to_string(asked.first));
    case act::nap: return event("sleeps");
    default: return {};
  }
}

wording phrases::of_an_atomic(const request& asked, const step& done) const {
  const auto value = [&](std::uint64_t bits) { return names_.of_value(done.address, bits); };
  const std::string cell = names_.of_cell(done.address);
  const std::string end = order_suffix(asked.code.order) + (done.stale ? of_reordering(asked, done) : "");
  const weight if_it_looks = done.stale || done.spurious ? weight::event : weight::look;
  const weight if_it_writes = done.stale ? weight::event : weight::change;

  if (done.what == operation::load) return {"loads " + cell + ": " + value(done.read) + end, if_it_looks};
  if (done.what == operation::store) return {"stores " + cell + " = " + value(done.written) + end, if_it_writes};
  if (done.what == operation::update && !done.succeeded)
    return {"leaves " + cell + " at " + value(done.read) + end, if_it_looks};
  if (done.what < operation::compare_exchange || done.succeeded) {
    return {(compares(done.what) ? "CAS " : "updates ") + cell + ": " + value(done.read) + " -> " +
                value(done.written) + end,
            if_it_writes};
  }
  return {"CAS " + cell + (done.spurious ? " fails for no reason: finds " : " fails: finds ") + value(done.read) +
              order_suffix(asked.code.failure_order) + (done.stale ? of_reordering(asked, done) : ""),
          if_it_looks};
}

std::string phrases::of_reordering(const request& asked, const step& done) const {
  const location& target = *machine_.model().find(address_of(done.address));
  const bool writes = done.succeeded || (done.what >= operation::store && done.what < operation::update);
  const std::size_t next = target.index_of(machine_.now().last_age - 1);
  const store_record& overtaken = target.stores[next];
  std::string text = writes ? "  this store is ordered before thread " + std::to_string(overtaken.writer) +
                                  "'s earlier one, of " + names_.of_value(done.address, overtaken.value)
                            : "  STALE, newest is " + names_.of_value(done.address, target.at_age(0).value);
  const auto order = static_cast<std::memory_order>(writes ? asked.code.order : asked.code.failure_order);
  if (order != std::memory_order_seq_cst || target.ranks.empty()) return text;
  const vector_clock& ordered = target.ranks[next].from_here;
  const auto* const other = std::ranges::find_if(ordered, [](stamp number) { return number != 0; });
  if (other == ordered.end()) return text;
  return text + "; the seq_cst order has this step before thread " + std::to_string(other - ordered.begin()) +
         "'s, as nothing synchronizes them";
}

std::string phrases::of_an_attempt(const step& at) const {
  if (at.what == operation::deallocate) return "frees " + names_.of_pointee(at.address);
  return verb(at.what) + ' ' + names_.of_cell(at.address);
}

std::string phrases::of(const byte_access& made) const {
  if (made.is_an_end) {
    const expression name = names_.of_bytes({made.address, made.size});
    const bool is_a_frame = name.is_invented && fiber::holding(made.address, max_threads) == made.thread;
    return "ends the life of " + (is_a_frame ? "its function's variables" : name.text);
  }
  const char* const verb = is_atomic(made.how) ? "uses " : (writes(made.how) ? "writes " : "reads ");
  return verb + names_.of_bytes({made.address, made.size}).text;
}

}  // namespace aqs::check::detail
