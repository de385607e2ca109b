from rescore.core.meaning import Classes
from rescore.formats.rules import read_rules
from rescore.grammar.parser import Parser
from rescore.grammar.written import grammar_from_rules


def test_a_phrase_in_another_case_gets_its_entrys_value(tmp_path):
    (tmp_path / "g.gram").write_text("#JSGF V1.0; grammar g; public <s> = nach <stadt> {stadt=};")
    classes = Classes({"stadt": {"cologne": (("köln",),)}})
    grammar = grammar_from_rules(read_rules(tmp_path / "g.gram"), classes=classes)
    assert Parser(grammar).parse(["NACH Köln"])[0].meaning == {"stadt=cologne"}
