"""OWLlink's messages, knowledge bases and files."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from xml.etree import ElementTree

import pytest

from rscale_py import KnowledgeBase
from rscale_py.server.owllink import OwlLink, knowledge_bases
from rscale_py.server.owllink.knowledge_bases import SERVED
from rscale_py.services.classification import subsumption
from rscale_py.services.dl_queries import dl_query
from rscale_py.services.entailment import claims
from tests.server.owllink_client import KB, Client, envelope, request, short, tag_of, xml
from tests.support import EX, ROOT, facts, loaded, stating, triples, write

ALLOWING = f'<Set kb="{KB}" key="allowsIncompleteAnswers"><Literal>true</Literal></Set>'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "ontologies" / "parts").mkdir(parents=True)
    return tmp_path / "ontologies"


@pytest.fixture
def store():
    with KnowledgeBase(threads=1) as kb:
        yield kb


@pytest.fixture
def link(store, folder):
    with closing(OwlLink(store, folder=folder, read_only=False)) as link:
        yield link


@pytest.fixture
def served(link):
    return Client(link, SERVED)


@pytest.fixture(scope="module")
def empty():
    """For requests that change nothing."""
    with KnowledgeBase() as store, closing(OwlLink(store, folder=None, read_only=False)) as link:
        yield Client(link).create()


def test_a_reasoner_of_the_owl_api_starts(link):
    client = Client(link)
    client.kb = client.response("<CreateKB/>").get("kb")
    assert client.kb.startswith("urn:uuid:")
    description = client.response("<GetDescription/>")
    order = "ProtocolVersion ReasonerVersion (Setting )+(Property )+SupportedExtension PublicKB"
    assert re.fullmatch(order, " ".join(map(tag_of, description)))
    assert all(number.isdigit() for number in description[1].attrib.values())
    assert description[-2].attrib == {"identifier": "http://www.owllink.org/ext/retraction"}
    assert description[-1].get("kb") == SERVED
    assert client.ask("Tell Declaration(Cat) SubClassOf(Cat owl:Thing)") == "OK"
    assert client.ask("IsKBSatisfiable") == "true"


def test_the_example_in_the_docs(link):
    asked, shown = re.findall(r"(?s)```xml\n(.*?)```", (ROOT / "docs" / "owllink.md").read_text())
    assert link.answer(asked.encode()).decode().endswith(shown)


def test_requests_take_effect_in_order_and_an_error_keeps_its_place(link):
    lines = "GetAllClasses, CreateKB, CreateKB, Dance, Tell Declaration(A), GetAllClasses"
    responses = Client(link).send(*map(request, f"{lines}, ReleaseKB, ReleaseKB".split(", ")))
    expected = "KBError, KB, Error, Error, OK, SetOfClasses A, OK, KBError"
    assert ", ".join(map(short, responses)) == expected


BOMB = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "cut short"),
        (b"<a>\n<b></a>", "line 2"),
        (envelope("<CreateKB name='\xe9'/>").decode().encode("latin-1"), "UTF-8"),
        (b"<RequestMessage><GetDescription/></RequestMessage>", "namespace"),
        (envelope(), "no request"),
        (b'<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', "never read"),
        (b'<!DOCTYPE a SYSTEM "other.dtd"><a/>', "never read"),
        (f'<!DOCTYPE a [<!ENTITY e0 "ha">{BOMB}]><a>&e9;</a>'.encode(), "characters"),
        (b"<a>" * 6000, "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_gets_one_error(empty, body, words):
    [error] = ElementTree.fromstring(empty.link.answer(body))
    assert tag_of(error) == "SyntaxError"
    assert words in error.get("error")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<Classify/>", "lacks its attribute kb"),
        (f'<GetTypes kb="{KB}" direct="yes">{xml("iTom")}</GetTypes>', "neither true nor false"),
        (f'<Tell kb="{KB}"><SubClassOf/></Tell>', "namespace"),
        (request("GetTypes iTom").replace(str(EX), ""), "cannot be resolved against the base"),
        (request("GetTypes iTom").replace("iTom", "a b"), "is not an IRI"),
        (request("GetSubClasses owl:Thing").replace("owl:Thing", "a:B"), "not declared"),
        (ALLOWING.replace("true", "perhaps"), "true or false"),
        ("GetSubClasses", "takes one Class"),
        ("GetSubClasses pOwns", "is not allowed here"),
        ("GetSubObjectProperties ObjectUnionOf(A B)", "not a valid"),
        ("GetSubClassHierarchy ObjectUnionOf(A B)", "no expression"),
        ("IsEntailed", "one axiom"),
        ("IsEntailedDirect DisjointClasses(A B)", "takes one of"),
        ("Tell Declaration(A) SubClassOf(A)", "<SubClassOf> is not a valid axiom"),
        ("Tell Declaration(A) ObjectUnionOf(A B)", "not a valid axiom"),
        ("Tell Ontology(Declaration(A))", "not a valid axiom"),
        ("Tell Annotation(rdfs:label 1)", "not a valid axiom"),
        ("Tell ObjectPropertyAssertion(dAge iTom iAnn)", "is not allowed here"),
        (f"Tell SubClassOf(A {'ObjectComplementOf(' * 2000}B{')' * 2001}", "nested"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_request_says_where_and_why(empty, text, words):
    error = empty.response(text)
    assert tag_of(error) == "SyntaxError"
    assert "line 1" in error.get("error")
    assert words in error.get("error")
    assert empty.ask("GetAllClasses") == "SetOfClasses"


def test_prefixes_bases_entities_and_settings(link):
    client = Client(link)
    client.send(f'<CreateKB kb="{KB}" name="zoo"><Prefix name="z" fullIRI="{EX}"/></CreateKB>')
    assert client.response("<GetDescription/>")[-1].attrib == {"kb": KB, "name": "zoo"}
    assert client.response("GetPrefixes")[-1].attrib == {"name": "z", "fullIRI": str(EX)}
    names = '<owl:Class abbreviatedIRI="z:A"/><owl:Class IRI="../B"/><owl:Class IRI="&ex;C"/>'
    body = envelope(f'<Tell kb="{KB}"><owl:DisjointClasses>{names}</owl:DisjointClasses></Tell>')
    body = body.replace(b"Message ", f'Message xml:base="{EX}x/y" '.encode(), 1)
    assert b"<OK/>" in link.answer(f'<!DOCTYPE a [<!ENTITY ex "{EX}">]>'.encode() + body)
    assert client.ask(ALLOWING.replace("allowsIncompleteAnswers", "abbreviatesIRIs")) == "OK"
    assert client.ask("GetAllClasses") == "SetOfClasses z:A z:B z:C"
    settings = {setting.get("key"): setting[1].text for setting in client.response("GetSettings")}
    assert settings == {"abbreviatesIRIs": "true", "allowsIncompleteAnswers": "false"}
    assert client.ask(ALLOWING.replace("allowsIncompleteAnswers", "selectedProfile")) == "Error"


def test_text_stays_text(store, served):
    text = '\') ]]> <&> \\ "é😀"\r\n\t'
    escaped = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    told = request('Tell DataPropertyAssertion(dSays iTom "?")', SERVED)
    assert served.ask(told.replace("?", escaped.replace("\r", "&#13;"))) == "OK"
    assert served.response("GetDataPropertyTargets dSays iTom")[0].text == text
    store.load(triples(r':iAnn :dSays "\u0007" .'))
    assert "XML lacks" in served.response("GetDataPropertyTargets dSays iAnn").get("error")


def test_incomplete_answers_come_only_on_request_and_with_a_warning(link):
    client = Client(link).create()
    told = client.response("Tell SubClassOf(A ObjectUnionOf(B C)) SubClassOf(A D)")
    assert "outside OWL 2 RL" in told.get("warning")
    assert "`or` cannot be used" in client.response("GetSuperClasses A").get("error")
    assert client.ask(ALLOWING) == "OK"
    answer = client.response("GetSuperClasses A")
    assert short(answer) == "SetOfClassSynsets D Thing"
    assert "`or` cannot be used" in answer.get("warning")
    assert client.response("IsEntailed SubClassOf(A D)").attrib == {"result": "true"}


def test_the_served_store_is_shared_with_its_other_users(store, served, monkeypatch):
    store.load(
        triples("""
            :Cat rdfs:subClassOf :Pet, [ owl:onProperty :pEats ; owl:hasValue :iFish ] .
            :iTom a :Cat ; :dAge 3 ; :pChases [ a :Pet ] ; rdfs:label "Tom" .
            :dAge rdfs:subPropertyOf :dNumber . :zoo a owl:Ontology ; rdfs:comment "A zoo" .
        """)
    )
    assert served.ask("GetAllObjectProperties") == "SetOfObjectProperties pChases pEats"
    assert served.ask("GetAllDataProperties") == "SetOfDataProperties dAge dNumber"
    assert served.ask("GetAllAnnotationProperties") == "SetOfAnnotationProperties comment label"
    assert served.ask("GetAllIndividuals") == "SetOfIndividuals iFish iTom"
    assert served.ask("Classify") == "OK"
    with monkeypatch.context() as patch:
        patch.delattr(subsumption, "classify")
        assert served.ask("GetInstances Pet") == "SetOfIndividualSynsets iTom"
    store.update(add=triples(":Pet rdfs:subClassOf :Animal ."))
    assert served.ask("GetSuperClasses direct Pet") == "SetOfClassSynsets Animal"
    assert served.ask("Tell ClassAssertion(Cat iKit)") == "OK"
    assert served.ask("Retract SubClassOf(Cat ObjectHasValue(pEats iFish))") == "OK"
    assert stating(":iKit a :Animal .") <= facts(store)
    assert not any(":pEats" in triple for triple in facts(store))
    assert [served.ask("ReleaseKB"), served.ask("CreateKB")] == ["KBError", "Error"]


def test_retracting_all_that_was_told_leaves_nothing(store, served):
    axioms = """DisjointClasses(A B ObjectOneOf(iOne _:two)) InverseObjectProperties(pOne pTwo)
        SubObjectPropertyOf(ObjectPropertyChain(pOne ObjectInverseOf(pTwo)) pFar)
        NegativeDataPropertyAssertion(dKey _:n0 1) SubClassOf(A ObjectMaxCardinality(1 pOne B))
        DisjointUnion(C A B) DifferentIndividuals(iOne iTwo iSix) HasKey(A pOne dKey)
        DLSafeRule(Body(ClassAtom(A ?x) DataPropertyAtom(dKey iOne ?y)) Head(ClassAtom(B ?x)))"""
    assert served.ask(f"Tell {axioms}") == served.ask(f"Tell {axioms}") == "OK"
    assert served.response(f"Retract {axioms}").attrib == {}
    assert not facts(store, only="stated", all=True)


def test_a_store_that_is_read_only_is_asked_but_not_told(plant, folder):
    with (
        KnowledgeBase(plant, read_only=True) as store,
        closing(OwlLink(store, folder=folder, read_only=True, allows_incomplete=True)) as link,
    ):
        served = Client(link, SERVED)
        for text in ("Tell Declaration(A)", "Retract Declaration(A)", "LoadOntologies"):
            assert served.ask(text) == "KBError"
        assert "Tank" in served.ask("GetSubClasses ObjectUnionOf(owl:Thing Unheard)")
        assert Client(link).create("Declaration(A)").ask("GetAllClasses") == "SetOfClasses A"


def test_weaker_rules_give_no_answer():
    with loaded(":iTom :pOwns :iRex .", rules="rdfs") as store:
        served = Client(OwlLink(store, folder=None, read_only=False), SERVED)
        assert "rdfs" in served.response("GetObjectPropertyTargets pOwns iTom").get("error")
        assert "rdfs" in served.response("GetSubClasses A").get("error")


def test_questions_that_would_take_long_are_refused(served, monkeypatch):
    served.ask("Tell ClassAssertion(A iOne) ClassAssertion(A iTwo)")
    monkeypatch.setattr(dl_query, "MOST_TRIED", 1)
    assert "2 candidates" in served.response("GetDifferentIndividuals iOne").get("error")
    monkeypatch.setattr(claims, "MOST_FACTS", 1)
    assert "smaller" in served.response("GetDisjointClasses A").get("error")
    monkeypatch.setattr("rscale_py.server.owllink.link.MOST_CHARACTERS", 1)
    responses = served.send(*[request("IsKBSatisfiable", SERVED)] * 2)
    assert list(map(short, responses)) == ["true", "Error"]


def test_abandoned_knowledge_bases_are_released(link, monkeypatch):
    monkeypatch.setattr(knowledge_bases, "MOST_CREATED", 2)
    first, second, third = (Client(link, f"urn:test:{n}") for n in range(3))
    assert [first.ask("CreateKB"), second.ask("CreateKB")] == ["KB", "KB"]
    first.ask("GetSettings")
    third.ask("CreateKB")
    assert "used last" in second.response("IsKBSatisfiable").get("error")
    assert first.ask("IsKBSatisfiable") == "true"
    monkeypatch.setattr(knowledge_bases, "LONGEST_IDLE_HOURS", -1)
    assert first.ask("IsKBSatisfiable") == "KBError"
    link.close()
    assert first.ask("CreateKB") == "Error"


def test_threads_share_a_knowledge_base(served):
    def tell_and_ask(n):
        served.ask(f"Tell ClassAssertion(A i{n})")
        return f"i{n}" in served.ask("GetInstances A")

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(tell_and_ask, range(4)))


def loading(*names, mapping="", imports="true"):
    listed = "".join(f'<OntologyIRI IRI="{name}"/>' for name in names) + mapping
    return f'<LoadOntologies kb="{SERVED}" considerImports="{imports}">{listed}</LoadOntologies>'


def catalog(entries):
    return f'<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{entries}</catalog>'


def test_ontologies_are_loaded_by_iri_path_mapping_and_catalog(folder, served):
    write(folder, "a.ttl", ":a a owl:Ontology ; owl:imports :b, :old . :A a owl:Class .")
    write(folder / "parts", "b.ttl", ":b a owl:Ontology ; owl:imports :a . :B a owl:Class .")
    for name in "CDEF":
        write(folder, f"{name}.ttl", f":{name} a owl:Class .")
    (folder / "catalog-v001.xml").write_text(catalog(f'<uri name="{EX}old" uri="C.ttl"/>'))
    assert served.ask(loading(f"{EX}b", imports="false")) == "OK"
    assert served.ask("GetSubClasses direct owl:Thing") == "SetOfClassSynsets B"
    mapping = f'<IRIMapping key="urn:test:" value="{folder.as_uri()}/"/>'
    names = (f"{EX}a", "D.ttl", (folder / "E.ttl").as_uri(), "urn:test:F.ttl")
    assert served.ask(loading(*names, mapping=mapping)) == "OK"
    assert served.ask("GetSubClasses direct owl:Thing") == "SetOfClassSynsets A B C D E F"


def test_nothing_outside_the_folder_is_loaded(folder, served, empty):
    outside = write(folder.parent, "secret.ttl", ":secret a owl:Ontology . :S a owl:Class .")
    (folder.parent / "catalog.xml").write_text("ill-formed, which reading it would show")
    (folder / "link.ttl").symlink_to(outside)
    (folder / "linked").symlink_to(folder.parent)
    (folder / "loop.ttl").symlink_to(folder / "loop.ttl")
    (folder / "notes.txt").write_text("no ontology")
    entries = f'<uri name="{EX}listed" uri="../secret.ttl"/><nextCatalog catalog="../catalog.xml"/>'
    (folder / "catalog-v001.xml").write_text(catalog(entries))
    addresses = [outside.as_uri(), f"{EX}secret", f"{EX}listed", f"{folder.as_uri()}/link.ttl"]
    for n, address in enumerate(addresses):
        write(folder, f"{n}.ttl", f"[] a owl:Ontology ; owl:imports <{address}> . :A a owl:Class .")
    paths = (
        "../secret.ttl %2e%2e/secret.ttl link.ttl linked/secret.ttl loop.ttl notes.txt . a%00.ttl"
    )
    for name in [*addresses, outside, *paths.split(), *(f"{n}.ttl" for n in range(4)), "x" * 5000]:
        assert "is not in the server's folder" in served.response(loading(name)).get("error")
    assert served.ask("GetAllClasses") == "SetOfClasses"
    assert "no folder" in empty.response(loading("0.ttl")).get("error")
