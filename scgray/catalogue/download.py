"""Download a data set into the cache."""

import logging

import pooch

from scgray.catalogue.examples import Dataset, cache_folder
from scgray.model.errors import InputError

_TIMEOUT = 30  # seconds of silence from the server


def download(dataset: Dataset) -> list[str]:
    """Fetch the files that are missing or damaged, and return their names. SCGRAY_DATA is never written."""
    folder, fetched = cache_folder() / dataset.name, []
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        for key, checksum in dataset.sha256.items():
            found = dataset.find(key)
            if found and (found.parent != folder or pooch.file_hash(str(found)) == checksum):
                continue
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
            pooch.retrieve(dataset.url(key), checksum, dataset.files[key], folder, downloader=downloader)
            fetched.append(dataset.files[key])
    except (OSError, ValueError) as error:
        # The errors of requests are OSErrors; pooch reports a wrong checksum as a ValueError.
        cause = str(error) if isinstance(error, OSError) else "the file received has the wrong checksum"
        if len(cause) > 200:
            cause = type(error).__name__
        urls = "".join(f"\n  {dataset.url(key)}" for key in dataset.files)
        raise InputError(
            f"Could not download {dataset.name} ({cause}). Get these files another way:{urls}\n"
            f"and put them in {folder}, or in {dataset.name}/ under the folder that SCGRAY_DATA names."
        ) from None
    finally:
        logger.setLevel(level)
    return fetched
