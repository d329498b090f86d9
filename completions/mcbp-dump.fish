# Completion for fish, as `mcbp-dump completions fish` prints it.

# Whether the line is for one of these commands, of which mcbp-dump is the main job.
function __mcbp_dump_runs
    set -l second (commandline -opc)[2]
    contains -- "$second" stats browse proxy subscribe replay build redact explain completions man help; or set second mcbp-dump
    contains -- $second $argv
end

function __mcbp_dump_wants_command
    set -l words (commandline -opc)
    contains -- "$words[2..-1]" '' help
end

# These names, each after the part of a list that has been typed.
function __mcbp_dump_list
    set -l head (commandline -ct | string replace -r -- '^--[\w-]+=' '' | string match -r '.*,')
    printf '%s\n' "$head"$argv
end

# The fields of the command that `build` was given.
function __mcbp_dump_fields
    set -l words (commandline -opc)
    set -l suffix ''
    set -l fields ''
    contains -- --reply $words; and set suffix :reply
    for word in (string lower -- $words[3..-1] | string replace -a -- - _)
        switch "$word$suffix"
            case get delete getq getk getkq deleteq get_ex get_ex_replica get_replica evict_key unlock_key
                set fields 'datatype= vbucket= opaque= cas= key= collection_id='
            case get:reply getq:reply gat:reply gatq:reply get_ex:reply get_ex_replica:reply get_replica:reply get_locked:reply
                set fields 'datatype= status= opaque= cas= flags= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body='
            case set add replace setq addq replaceq
                set fields 'datatype= vbucket= opaque= cas= flags= expiration= key= collection_id= value='
            case set:reply add:reply replace:reply delete:reply append:reply prepend:reply setq:reply addq:reply replaceq:reply deleteq:reply appendq:reply prependq:reply mutate_with_meta:reply unlock_key:reply set_with_meta:reply setq_with_meta:reply add_with_meta:reply addq_with_meta:reply del_with_meta:reply delq_with_meta:reply subdoc_dict_add:reply subdoc_dict_upsert:reply subdoc_delete:reply subdoc_replace:reply subdoc_array_push_last:reply subdoc_array_push_first:reply subdoc_array_insert:reply subdoc_array_add_unique:reply subdoc_replace_body_with_xattr:reply
                set fields 'datatype= status= opaque= cas= vbucket_uuid= seqno='
            case increment decrement incrementq decrementq
                set fields 'datatype= vbucket= opaque= cas= delta= initial= expiration= key= collection_id='
            case increment:reply decrement:reply incrementq:reply decrementq:reply
                set fields 'datatype= status= opaque= cas= vbucket_uuid= seqno= counter='
            case quit noop version quitq sasl_list_mechs config_reload audit_config_reload shutdown get_vbucket dcp_close_stream dcp_get_failover_log dcp_flush dcp_noop dcp_cache_transfer_end unmount_fusion_vbucket stop_fusion_uploader create_fusion_namespace stop_persistence start_persistence list_buckets get_failover_log last_closed_checkpoint reset_replication_chain create_checkpoint enable_traffic disable_traffic collections_get_manifest get_adjusted_time scrub isasl_refresh ssl_certs_refresh get_ctrl_token rbac_refresh auth_provider
                set fields 'datatype= vbucket= opaque= cas='
            case quit:reply flush:reply noop:reply quitq:reply flushq:reply verbosity:reply ioctl_set:reply config_validate:reply config_reload:reply audit_put:reply audit_config_reload:reply shutdown:reply set_bucket_throttle_properties:reply set_bucket_data_limit_exceeded:reply set_node_throttle_properties:reply set_active_encryption_keys:reply prune_encryption_keys:reply register_auth_token:reply set_vbucket:reply del_vbucket:reply tap_connect:reply tap_mutation:reply tap_delete:reply tap_flush:reply tap_opaque:reply tap_vbucket_set:reply tap_checkpoint_start:reply tap_checkpoint_end:reply dcp_open:reply dcp_close_stream:reply dcp_stream_end:reply dcp_snapshot_marker:reply dcp_mutation:reply dcp_deletion:reply dcp_expiration:reply dcp_flush:reply dcp_set_vbucket_state:reply dcp_noop:reply dcp_buffer_acknowledgement:reply dcp_control:reply dcp_system_event:reply dcp_prepare:reply dcp_seqno_acknowledged:reply dcp_commit:reply dcp_abort:reply dcp_seqno_advanced:reply dcp_oso_snapshot:reply dcp_cache_transfer:reply dcp_cache_transfer_end:reply release_fusion_storage_snapshot:reply unmount_fusion_vbucket:reply sync_fusion_logstore:reply start_fusion_uploader:reply stop_fusion_uploader:reply delete_fusion_namespace:reply create_fusion_namespace:reply stop_persistence:reply start_persistence:reply set_param:reply set_chronicle_auth_token:reply create_bucket:reply delete_bucket:reply select_bucket:reply pause_bucket:reply resume_bucket:reply evict_key:reply deregister_tap_client:reply reset_replication_chain:reply snapshot_vb_states:reply vbucket_batch_count:reply notify_vbucket_update:reply enable_traffic:reply disable_traffic:reply change_vb_filter:reply checkpoint_persistence:reply compact_db:reply set_cluster_config:reply seqno_persistence:reply collections_set_manifest:reply set_drift_counter_state:reply range_scan_cancel:reply release_snapshot:reply download_snapshot:reply scrub:reply isasl_refresh:reply ssl_certs_refresh:reply set_ctrl_token:reply get_ctrl_token:reply update_user_permissions:reply rbac_refresh:reply auth_provider:reply drop_privileges:reply adjust_timeofday:reply ewb_ctl:reply clustermap_change_notification:reply active_external_users:reply
                set fields 'datatype= status= opaque= cas='
            case flush flushq
                set fields 'datatype= vbucket= opaque= cas= expiration='
            case version:reply sasl_list_mechs:reply ioctl_get:reply get_fusion_storage_snapshot:reply mount_fusion_vbucket:reply get_fusion_namespaces:reply list_buckets:reply validate_bucket_config:reply ifconfig:reply get_cluster_config:reply collections_get_manifest:reply subdoc_get:reply subdoc_exists:reply subdoc_get_count:reply prepare_snapshot:reply get_file_fragment:reply get_cmd_timer:reply get_error_map:reply authenticate:reply get_authorization:reply
                set fields 'datatype= status= opaque= cas= value='
            case getk:reply getkq:reply get_random_key:reply gatk:reply gatkq:reply
                set fields 'datatype= status= opaque= cas= flags= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body='
            case append prepend appendq prependq
                set fields 'datatype= vbucket= opaque= cas= key= collection_id= value='
            case stat ioctl_set set_bucket_throttle_properties set_active_encryption_keys prune_encryption_keys dcp_control delete_bucket ifconfig collections_get_id collections_get_scope_id get_file_fragment
                set fields 'datatype= vbucket= opaque= cas= key= value='
            case stat:reply
                set fields 'datatype= status= opaque= cas= key= value='
            case verbosity
                set fields 'datatype= vbucket= opaque= cas= level='
            case touch gat gatq gatk gatkq
                set fields 'datatype= vbucket= opaque= cas= expiration= key= collection_id='
            case touch:reply
                set fields 'datatype= status= opaque= cas= flags= vbucket_uuid= seqno='
            case hello
                set fields 'datatype= vbucket= opaque= cas= key= features[0]='
            case hello:reply
                set fields 'datatype= status= opaque= cas= features[0]='
            case sasl_auth sasl_step
                set fields 'datatype= vbucket= opaque= cas= key= authorization_id= authorization_id_end= user= user_end= password= message= proof= digest='
            case sasl_auth:reply sasl_step:reply
                set fields 'datatype= status= opaque= cas= value= message= signature='
            case ioctl_get select_bucket pause_bucket resume_bucket deregister_tap_client release_snapshot drop_privileges get_authorization
                set fields 'datatype= vbucket= opaque= cas= key='
            case config_validate set_node_throttle_properties register_auth_token del_vbucket get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket sync_fusion_logstore start_fusion_uploader delete_fusion_namespace get_fusion_namespaces set_chronicle_auth_token collections_set_manifest range_scan_create prepare_snapshot download_snapshot update_user_permissions authenticate active_external_users
                set fields 'datatype= vbucket= opaque= cas= value='
            case audit_put
                set fields 'datatype= vbucket= opaque= cas= event_id= value='
            case set_bucket_data_limit_exceeded
                set fields 'datatype= vbucket= opaque= cas= status= key='
            case rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq
                set fields 'datatype= vbucket= opaque= cas= end_key_length= reserved= flags= max_results= key= value='
            case rget:reply rset:reply rsetq:reply rappend:reply rappendq:reply rprepend:reply rprependq:reply rdelete:reply rdeleteq:reply rincr:reply rincrq:reply rdecr:reply rdecrq:reply
                set fields 'datatype= status= opaque= cas= key='
            case set_vbucket dcp_set_vbucket_state
                set fields 'datatype= vbucket= opaque= cas= state= value='
            case get_vbucket:reply
                set fields 'datatype= status= opaque= cas= state='
            case tap_connect
                set fields 'datatype= vbucket= opaque= cas= flags= key= backfill= vbucket_count= vbuckets[0]= checkpoint_count= checkpoints[0].vbucket= checkpoints[0].checkpoint_id= closed_checkpoints_only='
            case tap_mutation
                set fields 'datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= item_flags= expiration= rev_seqno= nru= key= collection_id= value='
            case tap_delete
                set fields 'datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= rev_seqno= key= collection_id='
            case tap_flush
                set fields 'datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved='
            case tap_opaque
                set fields 'datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= command='
            case tap_vbucket_set
                set fields 'datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= state='
            case tap_checkpoint_start
                set fields 'datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= item_flags= expiration= max_deleted_rev_seqno= key= checkpoint_id='
            case tap_checkpoint_end
                set fields 'datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= item_flags= expiration= engine= key= checkpoint_id='
            case get_all_vb_seqnos
                set fields 'datatype= vbucket= opaque= cas= state= collection_id='
            case get_all_vb_seqnos:reply
                set fields 'datatype= status= opaque= cas= vbuckets[0].vbucket= vbuckets[0].seqno='
            case mutate_with_meta
                set fields 'datatype= vbucket= opaque= cas= meta_length= key= collection_id= value= meta= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body='
            case dcp_open
                set fields 'datatype= vbucket= opaque= cas= seqno= flags= key= value='
            case dcp_add_stream dcp_oso_snapshot
                set fields 'datatype= vbucket= opaque= cas= flags='
            case dcp_add_stream:reply
                set fields 'datatype= status= opaque= cas= stream_opaque='
            case dcp_stream_req
                set fields 'datatype= vbucket= opaque= cas= flags= reserved= start_seqno= end_seqno= vbucket_uuid= snapshot_start_seqno= snapshot_end_seqno= value='
            case dcp_stream_req:reply
                set fields 'datatype= status= opaque= cas= failover_log[0].vbucket_uuid= failover_log[0].seqno= rollback_seqno='
            case dcp_get_failover_log:reply get_failover_log:reply
                set fields 'datatype= status= opaque= cas= failover_log[0].vbucket_uuid= failover_log[0].seqno='
            case dcp_stream_end
                set fields 'datatype= vbucket= opaque= cas= reason='
            case dcp_snapshot_marker
                set fields 'datatype= vbucket= opaque= cas= version= start_seqno= end_seqno= flags= max_visible_seqno= high_completed_seqno= value= timestamp= purge_seqno= high_prepared_seqno='
            case dcp_mutation
                set fields 'datatype= vbucket= opaque= cas= by_seqno= rev_seqno= flags= expiration= lock_time= meta_length= nru= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode='
            case dcp_deletion
                set fields 'datatype= vbucket= opaque= cas= by_seqno= rev_seqno= meta_length= delete_time= unused= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode='
            case dcp_expiration
                set fields 'datatype= vbucket= opaque= cas= by_seqno= rev_seqno= meta_length= delete_time= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode='
            case dcp_buffer_acknowledgement
                set fields 'datatype= vbucket= opaque= cas= bytes='
            case dcp_system_event
                set fields 'datatype= vbucket= opaque= cas= by_seqno= event= version= key.name= manifest_id= scope_id= collection_id= max_ttl= table_offset= vtable= vtable_offset= max_visible_seqno= flush_id= string_offset= ttl_valid= history= metered= padding= string_length= value.name= system='
            case dcp_prepare
                set fields 'datatype= vbucket= opaque= cas= by_seqno= rev_seqno= flags= expiration= lock_time= nru= deleted= durability_level= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body='
            case dcp_seqno_acknowledged
                set fields 'datatype= vbucket= opaque= cas= prepared_seqno='
            case dcp_commit dcp_abort
                set fields 'datatype= vbucket= opaque= cas= prepared_seqno= by_seqno= key= collection_id='
            case dcp_seqno_advanced
                set fields 'datatype= vbucket= opaque= cas= by_seqno='
            case dcp_cache_transfer
                set fields 'datatype= vbucket= opaque= cas= documents[0].cas= documents[0].seqno= documents[0].rev_seqno= documents[0].value_length= documents[0].flags= documents[0].expiration= documents[0].key_length= documents[0].datatype= documents[0].cache_hint= documents[0].key.collection_id= documents[0].key= documents[0].value= documents[0].value.xattrs_length= documents[0].value.xattrs[0].length= documents[0].value.xattrs[0].key= documents[0].value.xattrs[0].key_end= documents[0].value.xattrs[0].value= documents[0].value.xattrs[0].value_end= documents[0].value.body='
            case set_param
                set fields 'datatype= vbucket= opaque= cas= parameter_type= key= value='
            case create_bucket
                set fields 'datatype= vbucket= opaque= cas= key= module= module_end= settings[0]='
            case validate_bucket_config
                set fields 'datatype= vbucket= opaque= cas= module= module_end= settings[0]='
            case observe_seqno
                set fields 'datatype= vbucket= opaque= cas= vbucket_uuid='
            case observe_seqno:reply
                set fields 'datatype= status= opaque= cas= format= vbucket= vbucket_uuid= persisted_seqno= current_seqno= old_vbucket_uuid= last_received_seqno='
            case observe
                set fields 'datatype= vbucket= opaque= cas= keys[0].vbucket= keys[0].key_length= keys[0].key= keys[0].key.collection_id='
            case observe:reply
                set fields 'datatype= status= opaque= cas= keys[0].vbucket= keys[0].key_length= keys[0].key= keys[0].state= keys[0].cas= keys[0].key.collection_id='
            case get_locked
                set fields 'datatype= vbucket= opaque= cas= lock_time= key= collection_id='
            case last_closed_checkpoint:reply
                set fields 'datatype= status= opaque= cas= checkpoint_id='
            case get_meta getq_meta
                set fields 'datatype= vbucket= opaque= cas= version= key= collection_id='
            case get_meta:reply getq_meta:reply
                set fields 'header.datatype= status= opaque= cas= deleted= flags= expiration= rev_seqno= extras.datatype='
            case set_with_meta setq_with_meta add_with_meta addq_with_meta del_with_meta delq_with_meta
                set fields 'datatype= vbucket= opaque= header.cas= flags= expiration= rev_seqno= extras.cas= meta_length= options= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode= entries[0].adjusted_time= entries[0].data='
            case snapshot_vb_states
                set fields 'datatype= vbucket= opaque= cas= vbuckets[0].vbucket= vbuckets[0].state= vbuckets[0].checkpoint_id='
            case vbucket_batch_count
                set fields 'datatype= vbucket= opaque= cas= count='
            case create_checkpoint:reply
                set fields 'datatype= status= opaque= cas= checkpoint_id= persisted_checkpoint_id='
            case notify_vbucket_update
                set fields 'datatype= vbucket= opaque= cas= file_version= header_offset= update_type= state= checkpoint_id='
            case change_vb_filter
                set fields 'datatype= vbucket= opaque= cas= key= checkpoint_count= checkpoints[0].vbucket= checkpoints[0].checkpoint_id='
            case checkpoint_persistence
                set fields 'datatype= vbucket= opaque= cas= checkpoint_id='
            case return_meta
                set fields 'datatype= vbucket= opaque= cas= mutation= flags= expiration= key= collection_id= value='
            case return_meta:reply
                set fields 'datatype= status= opaque= cas= flags= expiration= rev_seqno='
            case compact_db
                set fields 'datatype= vbucket= opaque= cas= purge_before_time= purge_before_seqno= drop_deletes= padding= db_file_id= value='
            case set_cluster_config clustermap_change_notification
                set fields 'datatype= vbucket= opaque= cas= revision= epoch= key= value='
            case get_cluster_config
                set fields 'datatype= vbucket= opaque= cas= epoch= revision='
            case get_random_key
                set fields 'datatype= vbucket= opaque= cas= collection_id= include_xattrs='
            case seqno_persistence
                set fields 'datatype= vbucket= opaque= cas= seqno='
            case get_keys
                set fields 'datatype= vbucket= opaque= cas= count= key= collection_id='
            case get_keys:reply
                set fields 'datatype= status= opaque= cas= keys[0].key_length= keys[0].key= keys[0].key.collection_id='
            case collections_get_id:reply
                set fields 'datatype= status= opaque= cas= manifest_id= collection_id='
            case collections_get_scope_id:reply
                set fields 'datatype= status= opaque= cas= manifest_id= scope_id='
            case set_drift_counter_state
                set fields 'datatype= vbucket= opaque= cas= initial_drift= time_sync='
            case get_adjusted_time:reply
                set fields 'datatype= status= opaque= cas= adjusted_time='
            case subdoc_get subdoc_exists subdoc_get_count
                set fields 'datatype= vbucket= opaque= cas= path_length= flags= doc_flags= key= collection_id= path='
            case subdoc_dict_add subdoc_dict_upsert subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter
                set fields 'datatype= vbucket= opaque= cas= path_length= flags= doc_flags= expiration= user_flags= key= collection_id= path= value.value='
            case subdoc_delete subdoc_replace_body_with_xattr
                set fields 'datatype= vbucket= opaque= cas= path_length= flags= doc_flags= expiration= user_flags= key= collection_id= path='
            case subdoc_counter:reply
                set fields 'datatype= status= opaque= cas= vbucket_uuid= seqno= value='
            case subdoc_multi_lookup
                set fields 'datatype= vbucket= opaque= cas= doc_flags= key= collection_id= specs[0].opcode= specs[0].flags= specs[0].path_length= specs[0].path='
            case subdoc_multi_lookup:reply
                set fields 'datatype= status= opaque= cas= results[0].status= results[0].value_length= results[0].value='
            case subdoc_multi_mutation
                set fields 'datatype= vbucket= opaque= cas= doc_flags= expiration= user_flags= key= collection_id= specs[0].opcode= specs[0].flags= specs[0].path_length= specs[0].value_length= specs[0].path= specs[0].value='
            case subdoc_multi_mutation:reply
                set fields 'datatype= status= opaque= cas= vbucket_uuid= seqno= results[0].index= results[0].status= results[0].value_length= results[0].value='
            case range_scan_create:reply
                set fields 'datatype= status= opaque= cas= scan_id='
            case range_scan_continue
                set fields 'datatype= vbucket= opaque= cas= scan_id= item_limit= time_limit= byte_limit='
            case range_scan_continue:reply
                set fields 'datatype= status= opaque= cas= flags= keys[0].key_length= keys[0].key= documents[0].flags= documents[0].expiration= documents[0].seqno= documents[0].cas= documents[0].datatype= documents[0].key_length= documents[0].key= documents[0].value_length= documents[0].value= documents[0].value.xattrs_length= documents[0].value.xattrs[0].length= documents[0].value.xattrs[0].key= documents[0].value.xattrs[0].key_end= documents[0].value.xattrs[0].value= documents[0].value.xattrs[0].value_end= documents[0].value.body='
            case range_scan_cancel
                set fields 'datatype= vbucket= opaque= cas= scan_id='
            case get_cmd_timer
                set fields 'datatype= vbucket= opaque= cas= extras.opcode= key='
            case set_ctrl_token
                set fields 'datatype= vbucket= opaque= cas= token='
            case adjust_timeofday
                set fields 'datatype= vbucket= opaque= cas= offset= clock='
            case ewb_ctl
                set fields 'datatype= vbucket= opaque= cas= mode= argument= injected_error= key='
            case get_error_map
                set fields 'datatype= vbucket= opaque= cas= version='
        end
        test -n "$fields"; and break
    end
    string split -n ' ' -- $fields
end

complete -c mcbp-dump -f
complete -c mcbp-dump -n __mcbp_dump_wants_command -a stats -d 'Sum up what happened: health, latency, errors, hot keys and streams'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a browse -d 'Explore a capture of any size in the terminal, where ? lists the keys'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a proxy -d 'Forward clients to a server and print their frames, without root'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a subscribe -d 'Log in, open a DCP or TAP stream and print its frames'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a replay -d 'Send a capture\'s requests to another server, and say which replies differ'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a build -d 'Make one frame from named fields, and print it as hex'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a redact -d 'Write a capture without keys, values, logins or addresses. Sizes, times and patterns of access remain'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a explain -d 'Show the layout, rules and errors of a command; or a status, a feature or a finding'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a completions -d 'Print a shell\'s completion script'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a man -d 'Print the manual page'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a help -d 'Print this message or the help of the given subcommand(s)'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse replay redact' -F
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse replay redact' -l input-format -d 'What the input is, where its content does not tell' -r -f -a 'auto capture raw hex dump words literal base64 packets'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse replay redact' -l keylog -d 'Decrypt TLS with the secrets in this file [default: SSLKEYLOGFILE]' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse replay' -s i -l interface -d 'Capture from this interface, such as eth0, lo or any (Linux)' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse replay' -l threads -d 'Read and decode large files on this many threads [default: one for each core, up to 5]' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -s f -l format -d 'How frames are printed [default: table]' -r -f -a 'table line json csv hex'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -s w -l write -d 'Also write a pcapng file: all of a live source, or the chosen exchanges of files' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe replay build' -l grid -d 'Draw the frame\'s bytes above its table'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe replay build' -l full -d 'Cut no value and no list, and indent JSON'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe replay build' -l columns -d 'The columns of CSV: members such as latency_us, or fields such as extras.by_seqno' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump browse proxy subscribe replay build' -l show-secrets -d 'Show passwords, tokens, SASL proofs and encryption keys'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe' -l strict -d 'Exit with 1 on any warning or error finding, and on any damage to the capture'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay redact' -l collections -d 'Whether keys start with a collection ID' -r -f -a 'auto on off'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay redact' -l max-frame -d 'The limit on a frame, and on an inflated value' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l command -d 'Commands by name or opcode, as in get,set or 0xa8' -r -f -a '(__mcbp_dump_list get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq)'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l status -d 'Statuses by name or number, as in not_my_vbucket or 0x86' -r -f -a '(__mcbp_dump_list success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value)'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l errors -d 'Any error status'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l key -d 'Keys, without their collection ID. * ? and [a-z] are wildcards' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l collection -d 'Collections as scope.name, name or ID' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l opaque -d 'Opaques, in either byte order' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l conn -d 'Connections by their number in the output' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l client -d 'Part of the agent or connection ID in HELLO, or of a DCP connection\'s name' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l host -d 'The address of either end' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l port -d 'The port of either end. With -i, `any` captures all TCP' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l since -d 'Requests from this time on: 09:41:20 or 2026-09-21T09:41:20 in UTC, or 30s after the first frame' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l until -d 'Requests up to this time' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l slower-than -d 'A round trip longer than this, as in 10ms, or as long a wait for no reply' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l larger-than -d 'A frame larger than this, as in 1MB' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l unanswered -d 'Requests that got no reply, where the capture would have shown one'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l delayed -d 'A delay whose cause the capture shows; or with =CAUSES, these causes, as in packet-loss,queued' -f -a '(__mcbp_dump_list packet-loss unreachable client-not-reading server-not-reading server-pause server-slow queued split-write)'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l findings -d 'A warning, an error or a lost conflict; or with =CODES, these findings' -f -a '(__mcbp_dump_list body-length extras-length length-hint key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost)'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l where -d 'A field or a member against a value, as in \'extras.by_seqno >= 100\'; with == != < <= > >= or ~ for a pattern' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay' -l duration -d 'Stop after running this long, as in 30s' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy' -l bucket -d 'The bucket that the connection selected' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy replay' -l vbucket -d 'Vbuckets, as in 7 or 0-63,512' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe' -s c -l count -d 'Stop after this many frames have passed the filters' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay build redact explain completions man' -l color -d 'When to colour the output. NO_COLOR is obeyed too' -r -f -a 'auto always never'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay build redact explain completions man' -l debug -d 'Say on standard error why each input was read as it was'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats browse proxy subscribe replay build redact' -s h -l help -d 'Print help (see more with \'--help\')'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump' -s V -l version -d 'Print version'

complete -c mcbp-dump -n '__mcbp_dump_runs stats' -s f -l format -d 'How the report is printed' -r -f -a 'table json html'
complete -c mcbp-dump -n '__mcbp_dump_runs stats' -l top -d 'The length of each list [default: 5, and 10 in JSON and HTML]' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs stats' -l every -d 'Also report on each interval of this length, as in 2s' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs stats' -s w -l write -d 'Also write a pcapng file: all of an interface, or the chosen exchanges of files' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs proxy' -l listen -d 'Where clients connect. A bare port is on loopback only; further nodes get the ports after it' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs proxy' -l to -d 'One node, as host[:port], or as couchbases://host[:port] for TLS' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs proxy' -l no-rewrite -d 'Leave cluster maps as they are, although an SDK will then bypass the proxy'

complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l cacert -d 'Trust the certificates in this PEM file, instead of the system\'s' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l insecure -d 'Do not check the server\'s certificate'
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l cert -d 'Present the client certificate in this PEM file' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l cert-key -d 'The client certificate\'s private key, if it is not in the same file' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l timeout -d 'How long to wait for the server at each step' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l tap -d 'Use TAP, which Couchbase Server had before 5.0, instead of DCP'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l from-start -d 'Start with what exists, instead of from now'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l dump -d 'Read what exists, and then exit'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l backfill -d 'With --tap, ask for changes since this time: 2015-06-01, 2015-06-01T09:41:20 in UTC, or seconds since 1970. Couchbase sends all documents for any time in the past' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l keys-only -d 'Ask for no values. With --tap, Couchbase sends them anyway'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l vbucket -d 'Open streams for these vbuckets only, as in 7 or 0-63,512' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l bucket -d 'The bucket, if SERVER names none' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs subscribe replay' -s u -l user -d 'Log in as this user. The password comes from --password-file, CB_PASSWORD or a prompt' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe replay' -l password-file -d 'Read the password from the first line of this file' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe replay' -l mechanism -d 'Log in with this SASL mechanism only [default: the strongest on offer, and then plain if TLS is verified]' -r -f -a 'scram-sha-512 scram-sha-256 scram-sha-1 plain'

complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l to -d 'The target: host[:port][/bucket], after couchbases:// for TLS' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l speed -d 'A multiple of the captured pace, or max' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l rate -d 'Send this many requests a second, whatever the captured pace' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l keep-order -d 'Keep each key\'s requests in order across connections, even where that costs pace'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l loop -d 'Replay the input this many times' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l shard -d 'Take one share of the connections, as in 2/4' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l map-collection -d 'Send a collection\'s requests to another, as in 9=shop.orders or old.name=new.name' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l ignore-cas -d 'Clear the CAS of every request'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l apply-changes -d 'Write the mutations and deletions of a DCP or TAP stream, and send nothing else'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l dry-run -d 'Connect to nothing, and say what would be sent'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l read-only -d 'Send no write, no lock and no touch'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l allow-admin -d 'Also send what destroys or administers, and unknown opcodes'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l force -d 'Replay even to one of the capture\'s own servers'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -s f -l format -d 'How the report is printed' -r -f -a 'table json'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -s w -l write -d 'Save the live traffic in this pcapng file' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l show -d 'Print the live requests and replies as frames, before the report [default: table, or json with --format json]' -f -a 'table line json csv hex'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l bucket -d 'The bucket for every connection, or OLD=NEW to rename one. To filter, use --where \'bucket == NAME\'' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -s c -l count -d 'Stop after this many of the capture\'s requests' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs build' -f -a 'get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq'
complete -c mcbp-dump -n '__mcbp_dump_runs build' -f -a '(__mcbp_dump_fields)'
complete -c mcbp-dump -n '__mcbp_dump_runs build' -l reply -d 'Build the command\'s reply instead of its request'
complete -c mcbp-dump -n '__mcbp_dump_runs build' -s f -l format -d 'How the frame is printed [default: hex, in which nothing is masked]' -r -f -a 'table line json csv hex'

complete -c mcbp-dump -n '__mcbp_dump_runs redact' -s w -l write -d 'The pcapng file to write' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs redact' -l level -d 'How much is replaced besides keys, values, logins and addresses' -r -f -a 'partial full'
complete -c mcbp-dump -n '__mcbp_dump_runs redact' -l salt-file -d 'Make the stand-ins from the secret in this file, so that several runs agree [default: a random secret]' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs redact' -l mapping -d 'Save the original of each stand-in in this file, which only you can read' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs explain' -f -a 'get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value body-length extras-length length-hint key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost packet-loss unreachable client-not-reading server-not-reading server-pause server-slow queued split-write expiry-in-past failed-login stalled-consumer stale-cluster-map temporary-failure cas-contention lock-contention connection-per-call hot-key hot-node datatype tls tcp_nodelay mutation_seqno tcp_delay xattr xerror collections_prototype snappy json duplex unordered_execution tracing alt_request_support sync_replication collections snappy_everywhere preserve_ttl vattr point_in_time_recovery subdoc_create_as_deleted subdoc_document_macro_support report_unit_usage non_blocking_throttling_mode subdoc_replica_read get_cluster_config_with_known_version dedupe_not_my_vbucket_clustermap clustermap_change_notification_brief subdoc_allows_access_on_multiple_xattr_keys subdoc_binary_xattr range_scan_include_xattr subdoc_allow_replica_read_on_deleted_docs get_random_key_include_xattr dcp_skip_deletes_in_initial_backfill commands statuses features diagnoses findings'

complete -c mcbp-dump -n '__mcbp_dump_runs explain completions man' -s h -l help -d 'Print help'

complete -c mcbp-dump -n '__mcbp_dump_runs completions' -f -a 'bash elvish fish powershell zsh'
