# The real-thread tests, cross-compiled and emulated. The emulator keeps the host's memory ordering.
need "${test_packages[@]}" g++-aarch64-linux-gnu qemu-user googletest
mkdir -p build/aarch64
gtest=/usr/src/googletest/googletest
cross=(aarch64-linux-gnu-g++ -std=c++20 -O1 -Icore/include -I"$gtest/include" -I"$gtest")
# anywhere_test.cpp starts and loads other programs, which qemu-user cannot.
printf '%s\n' core/tests/{barrier,condition,latch,mutex,property,rules,semaphore,shared_mutex,spin,synchronizer,time}_test.cpp \
  core/tests/{condition_variable,once,split_barrier}_test.cpp \
  tsan/stress.cpp "$gtest"/src/gtest{-all,_main}.cc |
  xargs -P "$jobs" -I{} bash -c '"$@" -c {} -o "build/aarch64/$(basename {}).o"' - "${cross[@]}"
"${cross[@]}" build/aarch64/*.o -o build/aarch64/tests
timeout 900 qemu-aarch64 -L /usr/aarch64-linux-gnu build/aarch64/tests --gtest_brief=1
