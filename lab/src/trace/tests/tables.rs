use serde_json::json;

use super::*;

#[test]
fn methods_statuses_sites_and_queries_are_used_as_in_a_log() {
    let table = "client,method,host,path,query,status,bytes\n\
        c,GET,a.example,/x,k=1,200,9\nc,get,B.example,/x,,200.0,8\nc,POST,a.example,/x,,200,7\n\
        c,GET,a.example,/x,,404,6\nc,GET,a.example,/y,-,304,5\n";
    assert_eq!(requests(table), ["a.example/x?k=1 9 c", "b.example/x 8 c", "a.example/y  c"]);
    let none =
        options(json!({"method_column": "none", "status_column": "none", "host_column": "none"}));
    assert_eq!(read_with(table.as_bytes(), &none).unwrap().0.len(), 5);
}

#[test]
fn a_column_that_its_values_do_not_bear_out_is_named_as_ignored() {
    for (table, flag) in [
        ("url,status\n/a,HIT\n/a,MISS\n", "--status-column"),
        ("key,op\na,2a\na,28\n", "--method-column"),
        ("url,count\n/a,5\n/a,2\n", "--count-column"),
        ("host,url\nh1,/a\nh2,/a\n", "--client-column"),
        ("key,query\na,x\na,y\n", "--query-column"),
        ("key,kind\na,Read\na,Write\n", "--method-column 2"),
        ("key,response\na,200\na,404\n", "--status-column 2"),
    ] {
        let keys = requests(table);
        assert!(keys.len() == 2 && keys[0] == keys[1], "{table}");
        assert_warns(table, flag);
    }
    assert_warns(
        "key,op\na,get\na,get\na,hget\n",
        "1 row skipped for a method that is known neither",
    );
    assert_eq!(requests("key,status\na,200.0\nb,404.0\nc,200 OK\n"), ["a", "c"]);
    let counted = options(json!({"count_column": "count"}));
    assert_eq!(read_with(b"url,count\n/a,2\n/b,0\n", &counted).unwrap().0, ["/a"; 2]);
}

#[test]
fn the_layouts_of_meta_and_wikimedia_need_no_flags() {
    for (table, expected) in [
        ("key,op,size,op_count,key_size\nk,SET,9,1,8\nk,GET,5,2,8\n", "k 5"),
        ("op_time,key,key_size,op,op_count,size\n1,k,8,GET_LEASE,2,5\n1,k,8,DELETE,1,0\n", "k 5"),
        ("timestamp,cacheKey,OpType,objectSize,responseSize\n1,k,1,5,3\n2,k,1,-1,4\n", "k 5"),
        (
            "op_time,block_id,io_size,op_name,op_count\n1,k,5,getChunkData.X,2\n1,k,5,putChunk.Y,1\n",
            "k 5",
        ),
        (
            "relative_unix\thashed_path_query\timage_type\tresponse_size\n0\t-7\tpng\t5\n0\t-7\tpng\t5\n",
            "-7 5",
        ),
        ("# time, object, size, next_access_vtime\n0, 7, 5, 2\n0, 7, 5, -1\n", "7 5"),
    ] {
        assert_eq!(requests(table), [expected; 2], "{table}");
        assert_eq!(warnings(table), [""; 0], "{table}");
    }
    assert_refused("key,op_count\nk,1000001\n", "line 2: the count \"1000001\"");
}

#[test]
fn a_row_s_number_is_not_its_key() {
    assert_eq!(requests("id,request\n1,/a\n2,/a\n"), ["/a"; 2]);
    assert_eq!(requests("id,request\n7,1\n7,2\n"), ["7"; 2]);
}

#[test]
fn a_header_and_rows_of_other_widths_are_mended_or_told() {
    assert_eq!(requests("op [put:0, get:1], object id, size (byte)\n1,A,800\n"), ["A 800"]);
    assert_eq!(requests("key size (kB)\na 2\n"), ["a 2000"]);
    assert_warns("x, y,key,size\n1,A,800\n", "1 row with fewer cells than the header");
    assert_refused("key,size\n1,a,5\n2,b,6\n", "the header has 2 names but the rows have 3");
    assert_refused(
        "A title\n".repeat(31) + "key,size\na,1\n",
        "line 32: this looks like the header, but the limit is 30",
    );
    assert_eq!(requests("A title\n".repeat(30) + "key,size\na,1\n"), ["a 1"]);
}

#[test]
fn rows_split_by_blanks_may_end_as_they_like() {
    let log = b"1 REST.PUT.OBJECT k 9\n2 REST.GET.OBJECT k 9 0 8\n3 REST.DELETE.OBJECT k\n";
    let (keys, summary) = read_with(log, &options(json!({"key_column": 3}))).unwrap();
    assert_eq!(keys, ["k"; 3]);
    assert!(summary.warnings()[0].contains("--method-column 2"));
    let named = options(json!({"key_column": 3, "method_column": 2, "size_column": 4}));
    assert_eq!(read_with(log, &named).unwrap().0, ["k 9"]);
}
