"""From XML to individuals."""

from sierra.formats.edxl.individual import Individual
from sierra.formats.edxl.mapping import IMPLIED, OUTERMOST
from sierra.formats.edxl.names import ENVELOPE, qualified
from sierra.formats.edxl.shapes import Part, Shape, Value, is_message
from sierra.formats.edxl.to_xml import outline
from sierra.formats.edxl.tree import Xml


def lift(root: Xml, lossless: bool = True) -> Individual:
    """A message, an envelope, or a wrapper round either. A caller that keeps the XML need not be `lossless`."""
    kind = root.name if is_message(root) else "Distribution" if root.name == ENVELOPE else "Wrapper"
    name, shape = OUTERMOST[kind]
    if not lossless:
        return _read(root, shape)
    return _lift(root.copy(), qualified(name), shape)


def _read(element: Xml, shape: Shape) -> Individual:
    individual = Individual(shape.kind, line=element.line)
    for slot in shape.slots(element):
        if isinstance(slot.rule, Part):
            individual.parts.setdefault(slot.rule.property, []).append(_read(slot.element, slot.rule.shape))
        else:
            _add_value(individual, slot.rule, slot.text)
    return individual


def _lift(element: Xml, usual_tag: str, shape: Shape) -> Individual:
    """Takes the parts out of `element`, leaving an empty element in the place of each."""
    individual = Individual(shape.kind, line=element.line)
    for slot in shape.slots(element):
        if isinstance(slot.rule, Part):
            taken = Xml("", line=slot.element.line)
            taken.become(slot.element)
            slot.element.become(Xml(slot.step.tag))
            part = _lift(taken, slot.step.tag, slot.rule.shape)
            individual.parts.setdefault(slot.rule.property, []).append(part)
        else:
            _add_value(individual, slot.rule, slot.text)
    # RDF keeps neither the order of values nor their repeats.
    as_sets = {name: sorted(set(texts)) for name, texts in individual.values.items()}
    if outline(Individual(shape.kind, as_sets, individual.parts), usual_tag, shape)[0] != element:
        individual.as_written = element
    return individual


def _add_value(individual: Individual, rule: Value, text: str) -> None:
    if text and rule.property != IMPLIED:
        individual.values.setdefault(rule.property, []).append(text)
        if rule.implies:
            individual.values[rule.implies[0]] = [rule.implies[1]]
