# Completion for bash, as `mcbp-dump completions bash` prints it.

# Adds the options of $command to $options. Sets $takes and $words if $1, an option or "operand", takes a value.
_mcbp_dump_look_up() {
    case $command in mcbp-dump|stats|browse|replay|redact)
        options+=' --input-format --keylog'
        case $1 in
            operand) takes=files ;;
            --input-format|--input-format=) takes=one words='auto capture raw hex dump words literal base64 packets' ;;
            --keylog|--keylog=) takes=files ;;
        esac
    esac
    case $command in mcbp-dump|stats|browse|replay)
        options+=' -i --interface --threads'
        case $1 in
            -i|--interface|--interface=) takes=text ;;
            --threads|--threads=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|proxy|subscribe)
        options+=' -f --format -w --write'
        case $1 in
            -f|--format|--format=) takes=one words='table line json csv hex' ;;
            -w|--write|--write=) takes=files ;;
        esac
    esac
    case $command in mcbp-dump|proxy|subscribe|replay|build)
        options+=' --grid --full --columns'
        case $1 in
            --columns|--columns=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|browse|proxy|subscribe|replay|build)
        options+=' --show-secrets'
    esac
    case $command in mcbp-dump|stats|proxy|subscribe)
        options+=' --strict'
    esac
    case $command in mcbp-dump|stats|browse|proxy|subscribe|replay|redact)
        options+=' --collections --max-frame'
        case $1 in
            --collections|--collections=) takes=one words='auto on off' ;;
            --max-frame|--max-frame=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|browse|proxy|subscribe|replay)
        options+=' --command --status --errors --key --collection --opaque --conn --client --host --port --since --until --slower-than --larger-than --unanswered --delayed --findings --where --duration'
        case $1 in
            --command|--command=) takes=list words='get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq' ;;
            --status|--status=) takes=list words='success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value' ;;
            --key|--key=) takes=text ;;
            --collection|--collection=) takes=text ;;
            --opaque|--opaque=) takes=text ;;
            --conn|--conn=) takes=text ;;
            --client|--client=) takes=text ;;
            --host|--host=) takes=text ;;
            --port|--port=) takes=text ;;
            --since|--since=) takes=text ;;
            --until|--until=) takes=text ;;
            --slower-than|--slower-than=) takes=text ;;
            --larger-than|--larger-than=) takes=text ;;
            --delayed=) takes=list words='packet-loss unreachable client-not-reading server-not-reading server-pause server-slow queued split-write' ;;
            --findings=) takes=list words='body-length extras-length length-hint key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost' ;;
            --where|--where=) takes=text ;;
            --duration|--duration=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|browse|proxy)
        options+=' --bucket'
        case $1 in
            --bucket|--bucket=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|browse|proxy|replay)
        options+=' --vbucket'
        case $1 in
            --vbucket|--vbucket=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|browse|proxy|subscribe)
        options+=' -c --count'
        case $1 in
            -c|--count|--count=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|browse|proxy|subscribe|replay|build|redact|explain|completions|man)
        options+=' --color --debug'
        case $1 in
            --color|--color=) takes=one words='auto always never' ;;
        esac
    esac
    case $command in mcbp-dump|stats|browse|proxy|subscribe|replay|build|redact)
        options+=' -h --help'
    esac
    case $command in mcbp-dump)
        options+=' -V --version'
    esac
    case $command in stats)
        options+=' -f --format --top --every -w --write'
        case $1 in
            -f|--format|--format=) takes=one words='table json html' ;;
            --top|--top=) takes=text ;;
            --every|--every=) takes=text ;;
            -w|--write|--write=) takes=files ;;
        esac
    esac
    case $command in proxy)
        options+=' --listen --to --no-rewrite'
        case $1 in
            --listen|--listen=) takes=text ;;
            --to|--to=) takes=text ;;
        esac
    esac
    case $command in proxy|subscribe|replay)
        options+=' --cacert --insecure --cert --cert-key --timeout'
        case $1 in
            --cacert|--cacert=) takes=files ;;
            --cert|--cert=) takes=files ;;
            --cert-key|--cert-key=) takes=files ;;
            --timeout|--timeout=) takes=text ;;
        esac
    esac
    case $command in subscribe)
        options+=' --tap --from-start --dump --backfill --keys-only --vbucket --bucket'
        case $1 in
            operand) takes=text ;;
            --backfill|--backfill=) takes=text ;;
            --vbucket|--vbucket=) takes=text ;;
            --bucket|--bucket=) takes=text ;;
        esac
    esac
    case $command in subscribe|replay)
        options+=' -u --user --password-file --mechanism'
        case $1 in
            -u|--user|--user=) takes=text ;;
            --password-file|--password-file=) takes=files ;;
            --mechanism|--mechanism=) takes=one words='scram-sha-512 scram-sha-256 scram-sha-1 plain' ;;
        esac
    esac
    case $command in replay)
        options+=' --to --speed --rate --keep-order --loop --shard --map-collection --ignore-cas --apply-changes --dry-run --read-only --allow-admin --force -f --format -w --write --show --bucket -c --count'
        case $1 in
            --to|--to=) takes=text ;;
            --speed|--speed=) takes=text ;;
            --rate|--rate=) takes=text ;;
            --loop|--loop=) takes=text ;;
            --shard|--shard=) takes=text ;;
            --map-collection|--map-collection=) takes=text ;;
            -f|--format|--format=) takes=one words='table json' ;;
            -w|--write|--write=) takes=files ;;
            --show=) takes=one words='table line json csv hex' ;;
            --bucket|--bucket=) takes=text ;;
            -c|--count|--count=) takes=text ;;
        esac
    esac
    case $command in build)
        options+=' --reply -f --format'
        case $1 in
            operand) takes=one words='get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq' ;;
            -f|--format|--format=) takes=one words='table line json csv hex' ;;
        esac
    esac
    case $command in redact)
        options+=' -w --write --level --salt-file --mapping'
        case $1 in
            -w|--write|--write=) takes=files ;;
            --level|--level=) takes=one words='partial full' ;;
            --salt-file|--salt-file=) takes=files ;;
            --mapping|--mapping=) takes=files ;;
        esac
    esac
    case $command in explain)
        case $1 in
            operand) takes=one words='get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value body-length extras-length length-hint key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost packet-loss unreachable client-not-reading server-not-reading server-pause server-slow queued split-write expiry-in-past failed-login stalled-consumer stale-cluster-map temporary-failure cas-contention lock-contention connection-per-call hot-key hot-node datatype tls tcp_nodelay mutation_seqno tcp_delay xattr xerror collections_prototype snappy json duplex unordered_execution tracing alt_request_support sync_replication collections snappy_everywhere preserve_ttl vattr point_in_time_recovery subdoc_create_as_deleted subdoc_document_macro_support report_unit_usage non_blocking_throttling_mode subdoc_replica_read get_cluster_config_with_known_version dedupe_not_my_vbucket_clustermap clustermap_change_notification_brief subdoc_allows_access_on_multiple_xattr_keys subdoc_binary_xattr range_scan_include_xattr subdoc_allow_replica_read_on_deleted_docs get_random_key_include_xattr dcp_skip_deletes_in_initial_backfill commands statuses features diagnoses findings' ;;
        esac
    esac
    case $command in explain|completions|man)
        options+=' -h --help'
    esac
    case $command in completions)
        case $1 in
            operand) takes=one words='bash elvish fish powershell zsh' ;;
        esac
    esac
}

# Sets $fields to those of the command that `build` was given before the word that is being typed.
_mcbp_dump_fields() {
    local word reply=
    [[ " ${COMP_WORDS[*]} " == *" --reply "* ]] && reply=:reply
    for word in $(tr '[:upper:]-' '[:lower:]_' <<<"${COMP_WORDS[*]:2:COMP_CWORD-2}"); do
        case $word$reply in
        get|delete|getq|getk|getkq|deleteq|get_ex|get_ex_replica|get_replica|evict_key|unlock_key) fields='datatype= vbucket= opaque= cas= key= collection_id=' ;;
        get:reply|getq:reply|gat:reply|gatq:reply|get_ex:reply|get_ex_replica:reply|get_replica:reply|get_locked:reply) fields='datatype= status= opaque= cas= flags= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body=' ;;
        set|add|replace|setq|addq|replaceq) fields='datatype= vbucket= opaque= cas= flags= expiration= key= collection_id= value=' ;;
        set:reply|add:reply|replace:reply|delete:reply|append:reply|prepend:reply|setq:reply|addq:reply|replaceq:reply|deleteq:reply|appendq:reply|prependq:reply|mutate_with_meta:reply|unlock_key:reply|set_with_meta:reply|setq_with_meta:reply|add_with_meta:reply|addq_with_meta:reply|del_with_meta:reply|delq_with_meta:reply|subdoc_dict_add:reply|subdoc_dict_upsert:reply|subdoc_delete:reply|subdoc_replace:reply|subdoc_array_push_last:reply|subdoc_array_push_first:reply|subdoc_array_insert:reply|subdoc_array_add_unique:reply|subdoc_replace_body_with_xattr:reply) fields='datatype= status= opaque= cas= vbucket_uuid= seqno=' ;;
        increment|decrement|incrementq|decrementq) fields='datatype= vbucket= opaque= cas= delta= initial= expiration= key= collection_id=' ;;
        increment:reply|decrement:reply|incrementq:reply|decrementq:reply) fields='datatype= status= opaque= cas= vbucket_uuid= seqno= counter=' ;;
        quit|noop|version|quitq|sasl_list_mechs|config_reload|audit_config_reload|shutdown|get_vbucket|dcp_close_stream|dcp_get_failover_log|dcp_flush|dcp_noop|dcp_cache_transfer_end|unmount_fusion_vbucket|stop_fusion_uploader|create_fusion_namespace|stop_persistence|start_persistence|list_buckets|get_failover_log|last_closed_checkpoint|reset_replication_chain|create_checkpoint|enable_traffic|disable_traffic|collections_get_manifest|get_adjusted_time|scrub|isasl_refresh|ssl_certs_refresh|get_ctrl_token|rbac_refresh|auth_provider) fields='datatype= vbucket= opaque= cas=' ;;
        quit:reply|flush:reply|noop:reply|quitq:reply|flushq:reply|verbosity:reply|ioctl_set:reply|config_validate:reply|config_reload:reply|audit_put:reply|audit_config_reload:reply|shutdown:reply|set_bucket_throttle_properties:reply|set_bucket_data_limit_exceeded:reply|set_node_throttle_properties:reply|set_active_encryption_keys:reply|prune_encryption_keys:reply|register_auth_token:reply|set_vbucket:reply|del_vbucket:reply|tap_connect:reply|tap_mutation:reply|tap_delete:reply|tap_flush:reply|tap_opaque:reply|tap_vbucket_set:reply|tap_checkpoint_start:reply|tap_checkpoint_end:reply|dcp_open:reply|dcp_close_stream:reply|dcp_stream_end:reply|dcp_snapshot_marker:reply|dcp_mutation:reply|dcp_deletion:reply|dcp_expiration:reply|dcp_flush:reply|dcp_set_vbucket_state:reply|dcp_noop:reply|dcp_buffer_acknowledgement:reply|dcp_control:reply|dcp_system_event:reply|dcp_prepare:reply|dcp_seqno_acknowledged:reply|dcp_commit:reply|dcp_abort:reply|dcp_seqno_advanced:reply|dcp_oso_snapshot:reply|dcp_cache_transfer:reply|dcp_cache_transfer_end:reply|release_fusion_storage_snapshot:reply|unmount_fusion_vbucket:reply|sync_fusion_logstore:reply|start_fusion_uploader:reply|stop_fusion_uploader:reply|delete_fusion_namespace:reply|create_fusion_namespace:reply|stop_persistence:reply|start_persistence:reply|set_param:reply|set_chronicle_auth_token:reply|create_bucket:reply|delete_bucket:reply|select_bucket:reply|pause_bucket:reply|resume_bucket:reply|evict_key:reply|deregister_tap_client:reply|reset_replication_chain:reply|snapshot_vb_states:reply|vbucket_batch_count:reply|notify_vbucket_update:reply|enable_traffic:reply|disable_traffic:reply|change_vb_filter:reply|checkpoint_persistence:reply|compact_db:reply|set_cluster_config:reply|seqno_persistence:reply|collections_set_manifest:reply|set_drift_counter_state:reply|range_scan_cancel:reply|release_snapshot:reply|download_snapshot:reply|scrub:reply|isasl_refresh:reply|ssl_certs_refresh:reply|set_ctrl_token:reply|get_ctrl_token:reply|update_user_permissions:reply|rbac_refresh:reply|auth_provider:reply|drop_privileges:reply|adjust_timeofday:reply|ewb_ctl:reply|clustermap_change_notification:reply|active_external_users:reply) fields='datatype= status= opaque= cas=' ;;
        flush|flushq) fields='datatype= vbucket= opaque= cas= expiration=' ;;
        version:reply|sasl_list_mechs:reply|ioctl_get:reply|get_fusion_storage_snapshot:reply|mount_fusion_vbucket:reply|get_fusion_namespaces:reply|list_buckets:reply|validate_bucket_config:reply|ifconfig:reply|get_cluster_config:reply|collections_get_manifest:reply|subdoc_get:reply|subdoc_exists:reply|subdoc_get_count:reply|prepare_snapshot:reply|get_file_fragment:reply|get_cmd_timer:reply|get_error_map:reply|authenticate:reply|get_authorization:reply) fields='datatype= status= opaque= cas= value=' ;;
        getk:reply|getkq:reply|get_random_key:reply|gatk:reply|gatkq:reply) fields='datatype= status= opaque= cas= flags= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body=' ;;
        append|prepend|appendq|prependq) fields='datatype= vbucket= opaque= cas= key= collection_id= value=' ;;
        stat|ioctl_set|set_bucket_throttle_properties|set_active_encryption_keys|prune_encryption_keys|dcp_control|delete_bucket|ifconfig|collections_get_id|collections_get_scope_id|get_file_fragment) fields='datatype= vbucket= opaque= cas= key= value=' ;;
        stat:reply) fields='datatype= status= opaque= cas= key= value=' ;;
        verbosity) fields='datatype= vbucket= opaque= cas= level=' ;;
        touch|gat|gatq|gatk|gatkq) fields='datatype= vbucket= opaque= cas= expiration= key= collection_id=' ;;
        touch:reply) fields='datatype= status= opaque= cas= flags= vbucket_uuid= seqno=' ;;
        hello) fields='datatype= vbucket= opaque= cas= key= features[0]=' ;;
        hello:reply) fields='datatype= status= opaque= cas= features[0]=' ;;
        sasl_auth|sasl_step) fields='datatype= vbucket= opaque= cas= key= authorization_id= authorization_id_end= user= user_end= password= message= proof= digest=' ;;
        sasl_auth:reply|sasl_step:reply) fields='datatype= status= opaque= cas= value= message= signature=' ;;
        ioctl_get|select_bucket|pause_bucket|resume_bucket|deregister_tap_client|release_snapshot|drop_privileges|get_authorization) fields='datatype= vbucket= opaque= cas= key=' ;;
        config_validate|set_node_throttle_properties|register_auth_token|del_vbucket|get_fusion_storage_snapshot|release_fusion_storage_snapshot|mount_fusion_vbucket|sync_fusion_logstore|start_fusion_uploader|delete_fusion_namespace|get_fusion_namespaces|set_chronicle_auth_token|collections_set_manifest|range_scan_create|prepare_snapshot|download_snapshot|update_user_permissions|authenticate|active_external_users) fields='datatype= vbucket= opaque= cas= value=' ;;
        audit_put) fields='datatype= vbucket= opaque= cas= event_id= value=' ;;
        set_bucket_data_limit_exceeded) fields='datatype= vbucket= opaque= cas= status= key=' ;;
        rget|rset|rsetq|rappend|rappendq|rprepend|rprependq|rdelete|rdeleteq|rincr|rincrq|rdecr|rdecrq) fields='datatype= vbucket= opaque= cas= end_key_length= reserved= flags= max_results= key= value=' ;;
        rget:reply|rset:reply|rsetq:reply|rappend:reply|rappendq:reply|rprepend:reply|rprependq:reply|rdelete:reply|rdeleteq:reply|rincr:reply|rincrq:reply|rdecr:reply|rdecrq:reply) fields='datatype= status= opaque= cas= key=' ;;
        set_vbucket|dcp_set_vbucket_state) fields='datatype= vbucket= opaque= cas= state= value=' ;;
        get_vbucket:reply) fields='datatype= status= opaque= cas= state=' ;;
        tap_connect) fields='datatype= vbucket= opaque= cas= flags= key= backfill= vbucket_count= vbuckets[0]= checkpoint_count= checkpoints[0].vbucket= checkpoints[0].checkpoint_id= closed_checkpoints_only=' ;;
        tap_mutation) fields='datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= item_flags= expiration= rev_seqno= nru= key= collection_id= value=' ;;
        tap_delete) fields='datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= rev_seqno= key= collection_id=' ;;
        tap_flush) fields='datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved=' ;;
        tap_opaque) fields='datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= command=' ;;
        tap_vbucket_set) fields='datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= state=' ;;
        tap_checkpoint_start) fields='datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= item_flags= expiration= max_deleted_rev_seqno= key= checkpoint_id=' ;;
        tap_checkpoint_end) fields='datatype= vbucket= opaque= cas= engine_length= flags= ttl= reserved= item_flags= expiration= engine= key= checkpoint_id=' ;;
        get_all_vb_seqnos) fields='datatype= vbucket= opaque= cas= state= collection_id=' ;;
        get_all_vb_seqnos:reply) fields='datatype= status= opaque= cas= vbuckets[0].vbucket= vbuckets[0].seqno=' ;;
        mutate_with_meta) fields='datatype= vbucket= opaque= cas= meta_length= key= collection_id= value= meta= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body=' ;;
        dcp_open) fields='datatype= vbucket= opaque= cas= seqno= flags= key= value=' ;;
        dcp_add_stream|dcp_oso_snapshot) fields='datatype= vbucket= opaque= cas= flags=' ;;
        dcp_add_stream:reply) fields='datatype= status= opaque= cas= stream_opaque=' ;;
        dcp_stream_req) fields='datatype= vbucket= opaque= cas= flags= reserved= start_seqno= end_seqno= vbucket_uuid= snapshot_start_seqno= snapshot_end_seqno= value=' ;;
        dcp_stream_req:reply) fields='datatype= status= opaque= cas= failover_log[0].vbucket_uuid= failover_log[0].seqno= rollback_seqno=' ;;
        dcp_get_failover_log:reply|get_failover_log:reply) fields='datatype= status= opaque= cas= failover_log[0].vbucket_uuid= failover_log[0].seqno=' ;;
        dcp_stream_end) fields='datatype= vbucket= opaque= cas= reason=' ;;
        dcp_snapshot_marker) fields='datatype= vbucket= opaque= cas= version= start_seqno= end_seqno= flags= max_visible_seqno= high_completed_seqno= value= timestamp= purge_seqno= high_prepared_seqno=' ;;
        dcp_mutation) fields='datatype= vbucket= opaque= cas= by_seqno= rev_seqno= flags= expiration= lock_time= meta_length= nru= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode=' ;;
        dcp_deletion) fields='datatype= vbucket= opaque= cas= by_seqno= rev_seqno= meta_length= delete_time= unused= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode=' ;;
        dcp_expiration) fields='datatype= vbucket= opaque= cas= by_seqno= rev_seqno= meta_length= delete_time= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode=' ;;
        dcp_buffer_acknowledgement) fields='datatype= vbucket= opaque= cas= bytes=' ;;
        dcp_system_event) fields='datatype= vbucket= opaque= cas= by_seqno= event= version= key.name= manifest_id= scope_id= collection_id= max_ttl= table_offset= vtable= vtable_offset= max_visible_seqno= flush_id= string_offset= ttl_valid= history= metered= padding= string_length= value.name= system=' ;;
        dcp_prepare) fields='datatype= vbucket= opaque= cas= by_seqno= rev_seqno= flags= expiration= lock_time= nru= deleted= durability_level= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body=' ;;
        dcp_seqno_acknowledged) fields='datatype= vbucket= opaque= cas= prepared_seqno=' ;;
        dcp_commit|dcp_abort) fields='datatype= vbucket= opaque= cas= prepared_seqno= by_seqno= key= collection_id=' ;;
        dcp_seqno_advanced) fields='datatype= vbucket= opaque= cas= by_seqno=' ;;
        dcp_cache_transfer) fields='datatype= vbucket= opaque= cas= documents[0].cas= documents[0].seqno= documents[0].rev_seqno= documents[0].value_length= documents[0].flags= documents[0].expiration= documents[0].key_length= documents[0].datatype= documents[0].cache_hint= documents[0].key.collection_id= documents[0].key= documents[0].value= documents[0].value.xattrs_length= documents[0].value.xattrs[0].length= documents[0].value.xattrs[0].key= documents[0].value.xattrs[0].key_end= documents[0].value.xattrs[0].value= documents[0].value.xattrs[0].value_end= documents[0].value.body=' ;;
        set_param) fields='datatype= vbucket= opaque= cas= parameter_type= key= value=' ;;
        create_bucket) fields='datatype= vbucket= opaque= cas= key= module= module_end= settings[0]=' ;;
        validate_bucket_config) fields='datatype= vbucket= opaque= cas= module= module_end= settings[0]=' ;;
        observe_seqno) fields='datatype= vbucket= opaque= cas= vbucket_uuid=' ;;
        observe_seqno:reply) fields='datatype= status= opaque= cas= format= vbucket= vbucket_uuid= persisted_seqno= current_seqno= old_vbucket_uuid= last_received_seqno=' ;;
        observe) fields='datatype= vbucket= opaque= cas= keys[0].vbucket= keys[0].key_length= keys[0].key= keys[0].key.collection_id=' ;;
        observe:reply) fields='datatype= status= opaque= cas= keys[0].vbucket= keys[0].key_length= keys[0].key= keys[0].state= keys[0].cas= keys[0].key.collection_id=' ;;
        get_locked) fields='datatype= vbucket= opaque= cas= lock_time= key= collection_id=' ;;
        last_closed_checkpoint:reply) fields='datatype= status= opaque= cas= checkpoint_id=' ;;
        get_meta|getq_meta) fields='datatype= vbucket= opaque= cas= version= key= collection_id=' ;;
        get_meta:reply|getq_meta:reply) fields='header.datatype= status= opaque= cas= deleted= flags= expiration= rev_seqno= extras.datatype=' ;;
        set_with_meta|setq_with_meta|add_with_meta|addq_with_meta|del_with_meta|delq_with_meta) fields='datatype= vbucket= opaque= header.cas= flags= expiration= rev_seqno= extras.cas= meta_length= options= key= collection_id= value= xattrs_length= xattrs[0].length= xattrs[0].key= xattrs[0].key_end= xattrs[0].value= xattrs[0].value_end= body= version= entries[0].id= entries[0].length= entries[0].mode= entries[0].adjusted_time= entries[0].data=' ;;
        snapshot_vb_states) fields='datatype= vbucket= opaque= cas= vbuckets[0].vbucket= vbuckets[0].state= vbuckets[0].checkpoint_id=' ;;
        vbucket_batch_count) fields='datatype= vbucket= opaque= cas= count=' ;;
        create_checkpoint:reply) fields='datatype= status= opaque= cas= checkpoint_id= persisted_checkpoint_id=' ;;
        notify_vbucket_update) fields='datatype= vbucket= opaque= cas= file_version= header_offset= update_type= state= checkpoint_id=' ;;
        change_vb_filter) fields='datatype= vbucket= opaque= cas= key= checkpoint_count= checkpoints[0].vbucket= checkpoints[0].checkpoint_id=' ;;
        checkpoint_persistence) fields='datatype= vbucket= opaque= cas= checkpoint_id=' ;;
        return_meta) fields='datatype= vbucket= opaque= cas= mutation= flags= expiration= key= collection_id= value=' ;;
        return_meta:reply) fields='datatype= status= opaque= cas= flags= expiration= rev_seqno=' ;;
        compact_db) fields='datatype= vbucket= opaque= cas= purge_before_time= purge_before_seqno= drop_deletes= padding= db_file_id= value=' ;;
        set_cluster_config|clustermap_change_notification) fields='datatype= vbucket= opaque= cas= revision= epoch= key= value=' ;;
        get_cluster_config) fields='datatype= vbucket= opaque= cas= epoch= revision=' ;;
        get_random_key) fields='datatype= vbucket= opaque= cas= collection_id= include_xattrs=' ;;
        seqno_persistence) fields='datatype= vbucket= opaque= cas= seqno=' ;;
        get_keys) fields='datatype= vbucket= opaque= cas= count= key= collection_id=' ;;
        get_keys:reply) fields='datatype= status= opaque= cas= keys[0].key_length= keys[0].key= keys[0].key.collection_id=' ;;
        collections_get_id:reply) fields='datatype= status= opaque= cas= manifest_id= collection_id=' ;;
        collections_get_scope_id:reply) fields='datatype= status= opaque= cas= manifest_id= scope_id=' ;;
        set_drift_counter_state) fields='datatype= vbucket= opaque= cas= initial_drift= time_sync=' ;;
        get_adjusted_time:reply) fields='datatype= status= opaque= cas= adjusted_time=' ;;
        subdoc_get|subdoc_exists|subdoc_get_count) fields='datatype= vbucket= opaque= cas= path_length= flags= doc_flags= key= collection_id= path=' ;;
        subdoc_dict_add|subdoc_dict_upsert|subdoc_replace|subdoc_array_push_last|subdoc_array_push_first|subdoc_array_insert|subdoc_array_add_unique|subdoc_counter) fields='datatype= vbucket= opaque= cas= path_length= flags= doc_flags= expiration= user_flags= key= collection_id= path= value.value=' ;;
        subdoc_delete|subdoc_replace_body_with_xattr) fields='datatype= vbucket= opaque= cas= path_length= flags= doc_flags= expiration= user_flags= key= collection_id= path=' ;;
        subdoc_counter:reply) fields='datatype= status= opaque= cas= vbucket_uuid= seqno= value=' ;;
        subdoc_multi_lookup) fields='datatype= vbucket= opaque= cas= doc_flags= key= collection_id= specs[0].opcode= specs[0].flags= specs[0].path_length= specs[0].path=' ;;
        subdoc_multi_lookup:reply) fields='datatype= status= opaque= cas= results[0].status= results[0].value_length= results[0].value=' ;;
        subdoc_multi_mutation) fields='datatype= vbucket= opaque= cas= doc_flags= expiration= user_flags= key= collection_id= specs[0].opcode= specs[0].flags= specs[0].path_length= specs[0].value_length= specs[0].path= specs[0].value=' ;;
        subdoc_multi_mutation:reply) fields='datatype= status= opaque= cas= vbucket_uuid= seqno= results[0].index= results[0].status= results[0].value_length= results[0].value=' ;;
        range_scan_create:reply) fields='datatype= status= opaque= cas= scan_id=' ;;
        range_scan_continue) fields='datatype= vbucket= opaque= cas= scan_id= item_limit= time_limit= byte_limit=' ;;
        range_scan_continue:reply) fields='datatype= status= opaque= cas= flags= keys[0].key_length= keys[0].key= documents[0].flags= documents[0].expiration= documents[0].seqno= documents[0].cas= documents[0].datatype= documents[0].key_length= documents[0].key= documents[0].value_length= documents[0].value= documents[0].value.xattrs_length= documents[0].value.xattrs[0].length= documents[0].value.xattrs[0].key= documents[0].value.xattrs[0].key_end= documents[0].value.xattrs[0].value= documents[0].value.xattrs[0].value_end= documents[0].value.body=' ;;
        range_scan_cancel) fields='datatype= vbucket= opaque= cas= scan_id=' ;;
        get_cmd_timer) fields='datatype= vbucket= opaque= cas= extras.opcode= key=' ;;
        set_ctrl_token) fields='datatype= vbucket= opaque= cas= token=' ;;
        adjust_timeofday) fields='datatype= vbucket= opaque= cas= offset= clock=' ;;
        ewb_ctl) fields='datatype= vbucket= opaque= cas= mode= argument= injected_error= key=' ;;
        get_error_map) fields='datatype= vbucket= opaque= cas= version=' ;;
        esac
        [[ $fields ]] && break
    done
}

_mcbp_dump() {
    local commands='stats browse proxy subscribe replay build redact explain completions man help' command=mcbp-dump options= takes= words= head= fields= word
    local typed=${2-${COMP_WORDS[COMP_CWORD]}} before=${COMP_WORDS[COMP_CWORD-1]}
    COMPREPLY=()
    if ((COMP_CWORD > 1)) && [[ " $commands " == *" ${COMP_WORDS[1]} "* ]]; then
        command=${COMP_WORDS[1]}
    fi

    # bash makes three words of --option=value.
    if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then
        before+== typed=${typed#=}
    elif [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD-2]}=
    fi
    _mcbp_dump_look_up "$before"
    [[ $command == build ]] && _mcbp_dump_fields
    if [[ $takes ]]; then
        :
    elif [[ $typed == -* ]]; then
        COMPREPLY=($(compgen -W "$options" -- "$typed"))
    elif [[ $command == help ]]; then
        takes=one words=$commands
    elif [[ $fields ]]; then
        [[ $before == *= ]] || takes=fields
    else
        _mcbp_dump_look_up operand
        ((COMP_CWORD > 1)) || COMPREPLY=($(compgen -W "$commands" -- "$typed"))
    fi

    case $takes in
        files)
            compopt -o filenames 2>/dev/null
            while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$typed")
            ;;
        fields)
            compopt -o nospace 2>/dev/null
            read -ra fields <<<"$fields"
            for word in "${fields[@]}"; do
                [[ $word == "$typed"* ]] && COMPREPLY+=("$word")
            done
            ;;
        one|list)
            [[ $takes == list && $typed == *,* ]] && head=${typed%,*},
            typed=$(tr '[:upper:]' '[:lower:]' <<<"${typed#"$head"}")
            COMPREPLY=($(compgen -P "$head" -W "$words" -- "$typed"))
            ;;
    esac
    return 0
}

complete -F _mcbp_dump mcbp-dump
