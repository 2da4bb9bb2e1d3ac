need clang-format-19
find core models scenarios tsan -name '*.[ch]pp' -print0 | xargs -0 clang-format-19 --dry-run --Werror
