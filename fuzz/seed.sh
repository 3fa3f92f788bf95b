#!/bin/sh
# Starts each target's corpus with the examples and the test cases.
set -eu
cd "$(dirname "$0")"

seed() {
    corpus=corpus/$1
    shift
    mkdir -p "$corpus"
    for extension; do
        find ../examples ../tests/cases -name "*.$extension" -exec cp {} "$corpus" \;
    done
}

seed atrs atrs
seed dnnp dnnp
seed fghc ghc kl1
seed rec rec
seed text rec
seed run atrs dnnp ghc kl1 rec
seed tools dnnp ghc kl1
