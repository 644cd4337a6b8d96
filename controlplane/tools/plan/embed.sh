#!/bin/sh
# Prints C source that holds each file as a string: page/map.js becomes page_map_js.
set -eu
for file; do
	echo "const char page_$(basename "$file" | tr . _)[] = {"
	od -An -v -tx1 "$file" | sed "s/ \(..\)/'\\\\x\1',/g"
	echo "0};"
done
