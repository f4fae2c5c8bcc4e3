-- The net, notices and errors of a BPMN import.
CREATE EXTENSION mdbp;
CREATE TABLE claim (id int PRIMARY KEY, place text, started_at timestamptz, amount numeric);
CREATE TABLE payment (claim int);
SELECT mdbp_create_process('expenses', 'claim');

CREATE FUNCTION bpmn(process text, others text DEFAULT '') RETURNS bytea RETURN convert_to(
    '<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL"><process id="main">' ||
    process || '</process>' || others || '</definitions>', 'UTF8');
CREATE VIEW net AS
    SELECT transition, from_place, to_place, condition IS NOT NULL AS tests, write IS NOT NULL AS writes
    FROM mdbp_transition ORDER BY ordinal;

SELECT bpmn($$
    <startEvent id="go" name="Submitted"/>
    <exclusiveGateway id="size" name="Small?"/>
    <userTask id="review" name="Review"/>
    <serviceTask id="pay" name="Pay"><standardLoopCharacteristics/></serviceTask>
    <endEvent id="end"/>
    <endEvent id="stray"/>
    <sequenceFlow sourceRef="go" targetRef="size"/>
    <sequenceFlow id="small" name="yes" sourceRef="size" targetRef="pay"/>
    <sequenceFlow id="large" sourceRef="size" targetRef="review"><conditionExpression/></sequenceFlow>
    <sequenceFlow id="f1" sourceRef="review" targetRef="pay"/>
    <sequenceFlow id="f2" sourceRef="pay" targetRef="end"/>$$) AS file \gset

SELECT mdbp_import_bpmn('expenses', :'file', $${
    "yes": {"condition": "input.amount < 50"},
    "pay": {"condition": null, "write": "INSERT INTO payment VALUES (input.id)"},
    "stray": {"condition": "true"}}$$);
TABLE net;

-- A failed import leaves the model whole, however late it fails.
SELECT mdbp_import_bpmn('expenses', :'file', '{"Pay": {"write": "INSERT INTO nowhere VALUES (1)"}}');
SELECT mdbp_import_bpmn('expenses', :'file', '{"Refund": {"condition": "true"}}');
SELECT mdbp_import_bpmn('expenses', bpmn('<complexGateway id="vote" name="Two of three"/>'));
SELECT mdbp_import_bpmn('expenses', bpmn('<task id="a"/>',
                                         '<process id="bank" name="Bank"><task id="b"/></process>'));
SELECT mdbp_import_bpmn('expenses', '<svg/>');
SELECT mdbp_import_bpmn('expenses', NULL);
SELECT mdbp_import_bpmn('nobody', :'file');
CREATE ROLE regress_bpmn_reader;
SET ROLE regress_bpmn_reader;
SELECT mdbp_import_bpmn('expenses', :'file');
RESET ROLE;
SELECT count(*), count(*) FILTER (WHERE writes) AS writers FROM net;

-- A second import replaces the first.
SELECT mdbp_import_bpmn('expenses', bpmn('<task id="a"/><task id="b"/>'));
TABLE net;

DROP ROLE regress_bpmn_reader;
DROP VIEW net;
DROP FUNCTION bpmn;
DROP TABLE claim, payment;
DROP EXTENSION mdbp;
