ci/mutate
