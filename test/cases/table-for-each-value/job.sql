create source stream bikes (id string, rider varchar(20), gears integer, km long)
with (TYPE = "CloudTable", Region = "r", Cluster_Id = "c", table_name = "fleet:bikes",
      table_columns = "rowkey, a:rider, a:gears, b:km");

create sink stream by_gears (rider string, id string, gears int, km bigint)
with (type = "cloudtable", region = "r", cluster_id = "c", table_name = "gears_${gears}",
      table_columns = "a:rider,rowKey,,b:km", create_if_not_exist = "TRUE", batch_insert_data_num = 20);

insert into by_gears select b.rider, b.id, gears, km + 1 from bikes as b where km >= 100;
