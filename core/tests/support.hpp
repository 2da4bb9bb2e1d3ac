// Tests order their threads by waiting until one is queued, never by sleeping.
#pragma once

#include <gtest/gtest.h>

#include <aqs/aqs.hpp>
#include <atomic>
#include <chrono>
#include <future>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

using namespace std::chrono_literals;
using aqs::wait_status;
using std::chrono::steady_clock;

inline void wait_until(auto holds) {
  while (!holds()) std::this_thread::yield();
}

/// Starts a thread, and returns once it has joined the object's queue.
std::jthread queue_up(const auto& object, auto body) {
  const std::size_t before = object.queue_length();
  std::jthread thread(body);
  wait_until([&] { return object.queue_length() > before; });
  return thread;
}

auto on_another_thread(auto body) { return std::async(std::launch::async, body).get(); }

bool another_thread_can_lock(auto& lock) {
  return on_another_thread([&] { return std::unique_lock(lock, std::try_to_lock).owns_lock(); });
}

/// The call must throw std::system_error with this code, and a message that starts as given.
testing::AssertionResult refuses(auto call, std::errc code, const std::string& message_start) {
  try {
    static_cast<void>(call());
  } catch (const std::system_error& error) {
    if (error.code() == code && std::string(error.what()).starts_with(message_start))
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "it threw: " << error.what();
  }
  return testing::AssertionFailure() << "it did not throw";
}

void expect_nobody_waits(const auto& object) {
  EXPECT_FALSE(object.has_queued_threads());
  EXPECT_EQ(object.queue_length(), 0U);
  EXPECT_TRUE(object.queued_threads().empty());
}

void run_threads(int count, auto body) {
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (int index = 0; index < count; ++index) threads.emplace_back([=] { body(index); });
}
