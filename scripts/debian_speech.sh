#!/usr/bin/env bash
# Ten minutes each of three voices from Debian's packages, as more speech to train on. Needs apt and ffmpeg.
# The English, Spanish and French voices are left out, since their licence asks for share-alike.
#
#   scripts/debian_speech.sh FOLDER
set -euo pipefail
mkdir -p "$1"
folder="$(cd "$1" && pwd)"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
cd "$work"
apt-get download -qq festvox-ru asterisk-core-sounds-it-g722 asterisk-core-sounds-ru-g722
for package in *.deb; do dpkg -x "$package" .; done

mkdir -p "$folder"/{festvox-ru,asterisk-it,asterisk-ru}
cp usr/share/festival/voices/russian/*/wav/ru_00[0-6]?.wav "$folder/festvox-ru"
for language in it ru; do
  # The longer prompts are sentences. The others are digits, letters and tones.
  find usr/share/asterisk/sounds/"$language"_* -maxdepth 1 -name '*.g722' -size +16k ! -name '*monkeys*' | sort | xargs cat >joined.g722
  ffmpeg -loglevel error -y -f g722 -i joined.g722 -t 600 "$folder/asterisk-$language/joined.wav"
done
