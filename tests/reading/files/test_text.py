import pytest

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.text import read_text
from support.feeds import saved

TEXT = 'name = "Grünerløkka, 5 € “each”"\nbudget = 10\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_usual_encodings_and_line_ends_give_the_same_text(tmp_path, encoding, line_end):
    assert read_text(saved(tmp_path, TEXT.replace("\n", line_end).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("улица Ленина", "cp1251"),
        ("Marszałkowska", "cp1250"),
        ("Müller", "cp850"),
        ("中山路", "gbk"),
        ("세종대로", "cp949"),
    ],
)
def test_another_code_page_is_not_guessed_but_can_be_named(tmp_path, text, encoding):
    path = saved(tmp_path, f"street\n{text}".encode(encoding))
    with pytest.raises(InputError, match=r"line 2: the encoding .* UTF-8"):
        read_text(path)
    assert read_text(path, encoding) == f"street\n{text}"


def test_a_missing_long_or_binary_file_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: there is no such file"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="more than the limit"):
        read_text(saved(tmp_path, "x" * 11), limit=10)
    with pytest.raises(InputError, match="not a text file"):
        read_text(saved(tmp_path, bytes(range(256))))


def test_a_refusal_suggests_an_encoding_that_reads_the_text(tmp_path):
    text = "станция,улица\nПлощадь Революции,Никольская улица\nБольшой театр,Театральная площадь\n"
    with pytest.raises(InputError, match='It may be encoding = "cp1251"'):
        read_text(saved(tmp_path, text.encode("cp1251")))
