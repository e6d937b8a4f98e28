"""The layers follow the base's last scan, and other programs are content with that."""

import datetime
import io
import json
import subprocess

import libjpeg
import numpy as np
import pytest
from large_samples import KINDS, Counted, file_of, large_file, lazily
from PIL.JpegImagePlugin import JpegImageFile
from synthetic import integers, scene

import surgery
import xtcore
from resources import ROOT, program

pytestmark = pytest.mark.slow

AFTER_THE_SCANS = {"FINE", "RESI", "RFIN", "ALFA", "AFIN", "ARES", "ARRF", "xOVR", "LCHK"}


def base_by_pillow(data):
    return np.asarray(JpegImageFile(io.BytesIO(data)))


def end_of_scans(data):
    last = [part for marker, part in surgery.segments(data) if marker == 0xDA][-1]
    return data.index(last) + len(last)


@pytest.mark.parametrize("kind", KINDS)
def test_the_small_boxes_come_before_the_base_and_the_large_ones_after_it(kind):
    parts = surgery.segments(file_of(kind))
    scans = [n for n, (marker, _) in enumerate(parts) if marker == 0xDA]
    for n, (_, part) in enumerate(parts):
        if box := surgery.box_of(part)[0]:
            assert n > scans[-1] if box in AFTER_THE_SCANS else n < scans[0]
    assert surgery.box_of(parts[-1][1])[0] == "LCHK"


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"profile A", "profile B"}))
def test_the_reference_reads_a_file_with_an_index_and_overviews(kind, tmp_path):
    file = xtcore.open(file_of(kind))
    colour, alpha = libjpeg.decode(tmp_path, file.data, bool(file.info.alpha))
    assert np.array_equal(
        np.atleast_3d(colour), np.atleast_3d(file.decode())[..., : colour[0, 0].size]
    )
    assert alpha is None or np.array_equal(alpha, file.alpha())


def test_a_viewer_reaches_the_first_scan_of_a_large_lossless_file_at_once():
    stream = Counted(large_file(lossless=True))
    assert JpegImageFile(stream).size == (2048, 3072)
    assert stream.count < 2**14


@pytest.mark.parametrize("kind", ["default", "lossless", "alpha", "over a JPEG"])
def test_a_file_that_is_cut_in_its_layers_has_its_base_and_no_full_image(kind):
    data = file_of(kind, overviews=False)
    first, base = end_of_scans(data), xtcore.open(data).base()
    for length in first + 2, first + 11, first + 300, len(data) - 26, len(data) - 2:
        for file in xtcore.open(data[:length]), lazily(data[:length])[0]:
            assert np.array_equal(file.base(), base)
            with pytest.raises(xtcore.TruncatedError):
                file.decode()
    with pytest.raises(xtcore.TruncatedError):
        xtcore.open(data[: first - 9]).base()


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/released/0.[12]*/*.jxt")), ids=str)
def test_splitting_and_joining_brings_an_old_file_to_this_layout(path):
    data = xtcore.join(*xtcore.split(path))
    assert xtcore.decode(data).tobytes() == xtcore.read(path).tobytes()
    assert surgery.box_of(surgery.segments(data)[-1][1])[0] == "LCHK"


@pytest.mark.parametrize("kind", ["default", "alpha", "gain map", "over a JPEG with restarts"])
def test_splitting_and_joining_gives_the_same_bytes(kind):
    jpeg, extension = xtcore.split(file_of(kind))
    assert not xtcore.open(jpeg).boxes
    assert xtcore.join(jpeg, extension) == file_of(kind)


def through(tmp_path, name, package, *arguments):
    """The file after a program that writes to standard output."""
    (tmp_path / "in.jpg").write_bytes(file_of("default"))
    command = [program(name, package), *arguments]
    return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout


def test_exiftool_edits_a_file_and_its_index_still_fits(tmp_path):
    data = through(tmp_path, "exiftool", "libimage-exiftool-perl", "-Artist=A", "-o", "-", "in.jpg")
    file, stream = lazily(data)
    assert b"Exif" in file.info.exif
    assert np.array_equal(file[40:50], xtcore.decode(file_of("default"))[40:50])
    assert file.overviews and stream.count < 0.3 * len(data)


def test_what_exiftool_has_stripped_is_a_plain_jpeg(tmp_path):
    data = through(tmp_path, "exiftool", "libimage-exiftool-perl", "-all=", "-o", "-", "in.jpg")
    file = xtcore.open(data)
    assert (file.info.is_xt, file.layers, file.overviews) == (False, ["base"], [])
    with pytest.warns(xtcore.XTWarning, match="only the base picture is left"):
        assert np.array_equal(file.decode(), xtcore.open(file_of("default")).base())


@pytest.mark.filterwarnings("ignore:the base picture does not match")
def test_jpegtran_keeps_the_layers_or_drops_them_all(tmp_path):
    kept = through(tmp_path, "jpegtran", "libjpeg-turbo-progs", "-copy", "all", "in.jpg")
    assert np.array_equal(lazily(kept)[0][40:50], xtcore.decode(file_of("default"))[40:50])
    dropped = through(tmp_path, "jpegtran", "libjpeg-turbo-progs", "-copy", "none", "in.jpg")
    assert not xtcore.open(dropped).boxes


def test_imagemagick_and_opencv_show_the_base(tmp_path):
    import cv2

    base = base_by_pillow(file_of("default")).astype(int)
    shown = through(tmp_path, "convert-im6", "imagemagick", "-regard-warnings", "in.jpg", "rgb:-")
    assert abs(np.frombuffer(shown, np.uint8).reshape(base.shape) - base).max() <= 1
    assert abs(cv2.imread(str(tmp_path / "in.jpg"))[..., ::-1] - base).max() <= 1


@pytest.fixture(scope="module")
def signer():
    import c2pa
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    root, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    oids, now = x509.oid, datetime.datetime.now(datetime.timezone.utc)
    issuer, subject = (x509.Name.from_rfc4514_string(f"CN={n},O=Test") for n in ("root", "leaf"))
    day = datetime.timedelta(1)
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), 1, now - day, now + day)
    for extension in (
        x509.BasicConstraints(False, None),
        x509.KeyUsage(True, *[False] * 8),
        x509.ExtendedKeyUsage([oids.ExtendedKeyUsageOID.EMAIL_PROTECTION]),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(root.public_key()),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=False)
    certificate = builder.sign(root, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
    return c2pa.Signer.from_callback(
        lambda data: key.sign(data, ec.ECDSA(hashes.SHA256())),
        c2pa.C2paSigningAlg.ES256,
        certificate.decode(),
    )


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (scene(), {"overviews": True, "display_referred": True, "colour_space": "ACEScg"}),
        (scene(300, 400, 4), {"lossless": True}),
        (scene(), {"profile": "A"}),
        (integers(8), {}),
        (integers(8, channels=1), {}),
        (integers(8, channels=2), {}),
    ],
)
def test_c2pa_signs_a_file_which_then_decodes_as_before(signer, image, options):
    import c2pa

    data, signed = xtcore.encode(image, **options), io.BytesIO()
    source = "http://cv.iptc.org/newscodes/digitalsourcetype/algorithmicMedia"
    actions = {"actions": [{"action": "c2pa.created", "digitalSourceType": source}]}
    with c2pa.Builder({"assertions": [{"label": "c2pa.actions", "data": actions}]}) as builder:
        builder.sign(signer, "image/jpeg", io.BytesIO(data), signed)
    with c2pa.Reader("image/jpeg", io.BytesIO(signed.getvalue())) as reader:
        assert json.loads(reader.json())["validation_state"] == "Valid"
    file = xtcore.open(signed.getvalue())
    assert np.array_equal(file.decode(), xtcore.decode(data))
    assert bool(file.overviews) == ("overviews" in options)


@pytest.mark.parametrize("size", [65517, 65518, 65528, 65529, 2 * 65517 + 3])
def test_no_box_ends_in_a_piece_that_c2pa_would_refuse(size):
    from xtcore._codec.container.boxes import pack_box

    data = b"\xff\xd8" + b"".join(pack_box("test", [bytes(size)])) + b"\xff\xd9"
    assert min(len(part) - 20 for _, part in surgery.segments(data)) >= 12
    assert len(surgery.payload_of(data, "test")) == size
