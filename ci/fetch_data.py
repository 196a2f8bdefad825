"""Fill a folder with the real files that the tests need: python ci/fetch_data.py FOLDER."""

import argparse
import os

import xtc

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    folder = parser.parse_args().folder
    os.environ.pop("XTC_DATA", None)  # a file found there would not reach the folder
    for name in xtc.tutorial.list_datasets():
        print(xtc.tutorial.fetch(name, cache_dir=folder))
