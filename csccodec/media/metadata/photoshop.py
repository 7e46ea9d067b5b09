"""Photoshop's image resources, in which JPEG and TIFF files carry IPTC among other things."""

_SIGNATURE = b"8BIM"
_IPTC = 1028
_PATHS = range(2000, 3000)
# The state of Photoshop's windows and dialogs, thumbnails, digests, and copies of what is stored elsewhere.
_HARMLESS = {
    *(1000, 1001, 1002, 1005, 1010, 1011, 1012, 1013, 1014, 1015, 1016, 1017, 1018, 1019, 1021, 1024, 1026),
    *(1030, 1032, 1033, 1034, 1036, 1037, 1039, 1040, 1041, 1042, 1043, 1044, 1049, 1050, 1054, 1057, 1058),
    *(1059, 1060, 1061, 1062, 1064, 1069, 1071, 1072, 1082, 1083, 1084, 1085, 1086, 1088, 1092, 1097, 10000),
    *(1006, 1007, 1045, 1053, 1077),  # the names and tints of channels in its palette
}


def read_resources(resources: bytes) -> tuple[bytes | None, list[str]]:
    """The IPTC datasets, and words for the resources that are not kept."""
    iptc, unkept, start = None, [], 0
    while resources.startswith(_SIGNATURE, start) and start + 6 < len(resources):
        number = int.from_bytes(resources[start + 4 : start + 6])
        body = start + 12 + resources[start + 6] // 2 * 2  # after its number, padded name and length
        length = int.from_bytes(resources[body - 4 : body])
        if number == _IPTC and iptc is None:
            iptc = resources[body : body + length] or None
        elif number not in _HARMLESS:
            unkept.append("Photoshop's paths" if number in _PATHS else f"Photoshop's resource {number}")
        start = body + length + length % 2
    if resources[start:].strip(b"\0"):
        unkept.append("Photoshop resources that cannot be read")
    return iptc, unkept


def iptc_resource(iptc: bytes) -> bytes:
    return _SIGNATURE + _IPTC.to_bytes(2) + bytes(2) + len(iptc).to_bytes(4) + iptc + bytes(len(iptc) % 2)
