CREATE SOURCE STREAM in_{{stage}} (note STRING, speed INT)
WITH (type = "dis", region = "r", channel = "{{ stage }}", encode = "json", ak = "{{key}}"); -- {{not_needed}}
CREATE SINK STREAM fast (note STRING) WITH (type = "dis", region = "r", channel = {{stage}}_out, encode = "json");

INSERT INTO fast SELECT note || '{{suffix}}' FROM in_{{stage}} WHERE speed > {{floor}};
