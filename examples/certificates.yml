# Rechecks every committed bundle in Coq, and against its model file.
# It expects `certified` as a submodule in tools/certified.
name: certificates

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  coq-check:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          submodules: true

      - uses: actions/cache@v4
        with:
          path: ~/.cache/certified
          key: certified-${{ hashFiles('tools/certified/coq/**') }}
          restore-keys: certified-

      - name: Check the library's axioms, and each bundle
        run: |
          # Links with plain names, since make splits BUNDLES at spaces.
          links=$(mktemp -d) count=0
          while IFS= read -r -d '' file; do
            count=$((count + 1))
            ln -s "$PWD/${file%/*}" "$links/$count.certificate"
            echo "$count.certificate is ${file%/*}"
          done < <(git ls-files -z '*.certificate/certificate.json')
          test "$count" -gt 0 || { echo "no bundle is committed"; exit 1; }
          make -C tools/certified coq-check BUNDLES="$links/*.certificate"

      - name: Check that each bundle is about its model
        run: |
          git ls-files -z '*.certificate/certificate.json' | while IFS= read -r -d '' file; do
            bundle=./${file%/*}
            model=${bundle%.certificate}.toml
            test -f "$model" || model=${bundle%.certificate}.json
            tools/certified/.venv/bin/certified verify "$bundle" --model "$model" --no-coq
          done
